namespace Seinhuis.OpenRails
{
    using System.Collections.Generic;
    using System.Globalization;
    using System.Linq;
    using ORTS.Scripting.Script;

    /// <summary>What one connection commands and watches. Only the simulator's thread uses it.</summary>
    sealed class Field
    {
        sealed class Points
        {
            public object Circuit;

            /// <summary>Null once they have got there.</summary>
            public int? Wanted;
        }

        public readonly Connection Connection;
        readonly Engine engine;
        readonly Display display;
        readonly Dictionary<int, Head> heads;
        readonly Dictionary<Head, Look> looks = new Dictionary<Head, Look>();
        readonly Dictionary<int, Points> points = new Dictionary<int, Points>();
        readonly Dictionary<string, object[]> detectors = new Dictionary<string, object[]>();
        readonly Dictionary<string, string> reported = new Dictionary<string, string>();

        public Field(Connection connection, Engine engine, Display display, Dictionary<int, Head> heads)
        {
            Connection = connection;
            this.engine = engine;
            this.display = display;
            this.heads = heads;
        }

        /// <summary>Null if nothing is commanded, or if the command can no longer be trusted.</summary>
        public Look LookOf(Head head)
        {
            Look look;
            return Connection.IsLive && looks.TryGetValue(head, out look) ? look : null;
        }

        /// <summary>Carries out what has been commanded, and reports what has changed.</summary>
        public void Step()
        {
            string line;
            while (Connection.IsLive && Connection.Received.TryDequeue(out line)) Obey(line);
            foreach (var each in points) Drive(each.Key, each.Value);
            // Only now: throwing one set can make the simulator route a train over another.
            foreach (var each in points) Report("points " + each.Key, engine.Position(each.Value.Circuit).ToString());
            // A train must be seen in the next section before it is seen to leave the last.
            var states = detectors.ToLookup(it => it.Value.Any(engine.IsOccupied), it => it.Key);
            foreach (var name in states[true]) Report(name, "occupied");
            foreach (var name in states[false]) Report(name, "vacant");
        }

        void Obey(string line)
        {
            var words = line.Split(new[] { ' ' }, 4).Concat(new[] { "", "", "" }).ToArray();
            switch (words[0])
            {
                case "watch":
                    Watch(words[1], Number(words[2]));
                    break;
                case "start":
                    Connection.WasServed = true;
                    Connection.Send("ready");
                    Log.Inform("the interlocking is connected");
                    break;
                case "show":
                    Show(OwnHead(Number(words[1])), words[2], words[3]);
                    break;
                case "throw":
                    Command(Number(words[1]), Number(words[2]));
                    break;
                default:
                    throw new Fault("the script does not understand `" + words[0] + "`");
            }
        }

        void Watch(string kind, int number)
        {
            switch (kind)
            {
                case "signal":
                    OwnHead(number);
                    break;
                case "points":
                    points[number] = new Points { Circuit = engine.CircuitOfPoints(number) };
                    break;
                case "track":
                    detectors[kind + " " + number] = engine.Circuits(number);
                    break;
                case "before":
                case "beyond":
                    detectors[kind + " " + number] = engine.CircuitsBeside(AnyHead(number), kind == "beyond");
                    break;
                default:
                    throw new Fault("the script cannot watch a `" + kind + "`");
            }
        }

        void Show(Head head, string aspect, string drawState)
        {
            try
            {
                looks[head] = display.Choose(head, aspect, drawState);
            }
            catch (Fault fault)
            {
                looks.Remove(head);
                Log.Warn(fault.Message);
                Connection.Send("trouble " + fault.Message);
            }
            head.Show(display, LookOf(head));
        }

        void Command(int number, int position)
        {
            if (!points.ContainsKey(number) || position > 1)
                throw new Fault($"the script cannot throw points {number} to position {position}");
            points[number].Wanted = position;
            // This tells the link that the reports before it are out of date.
            Connection.Send("taken " + number);
            reported.Remove("points " + number);
        }

        /// <summary>Points that someone else moves are not thrown back: a train may be heading for them.</summary>
        void Drive(int number, Points set)
        {
            if (set.Wanted.HasValue && engine.Position(set.Circuit) != set.Wanted && !engine.IsOccupied(set.Circuit))
                engine.Throw(number, set.Wanted.Value);
            if (engine.Position(set.Circuit) == set.Wanted) set.Wanted = null;
        }

        void Report(string name, string state)
        {
            string last;
            if (reported.TryGetValue(name, out last) && last == state) return;
            reported[name] = state;
            Connection.Send(name + " " + state);
        }

        Head AnyHead(int number)
        {
            Head head;
            if (!heads.TryGetValue(number, out head)) throw new Fault("the route has no signal " + number);
            return head;
        }

        Head OwnHead(int number)
        {
            var head = AnyHead(number);
            if (head.Script is SeinhuisSignal) return head;
            throw new Fault($"signal {number} is not handed to Seinhuis: run `seinhuis openrails install ROUTE --signals {number}`, and restart Open Rails");
        }

        static int Number(string word)
        {
            int number;
            if (int.TryParse(word, NumberStyles.None, CultureInfo.InvariantCulture, out number)) return number;
            throw new Fault("`" + word + "` is not a number");
        }
    }
}
