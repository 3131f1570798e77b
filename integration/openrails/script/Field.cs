namespace Seinhuis.OpenRails
{
    using System;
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
            public int LeftPosition;
            public int? Wanted;
            public bool HasArrived;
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
            // A train must be seen in the next section before it is seen to leave the last.
            var states = detectors.ToLookup(it => it.Value.Any(engine.IsOccupied), it => it.Key);
            foreach (var name in states[true]) Report(name, "occupied");
            foreach (var name in states[false]) Report(name, "vacant");
            if (Connection.WasServed || !Connection.IsLive || reported.Count == 0) return;
            Connection.WasServed = true;
            Log.Inform("the interlocking is connected");
        }

        void Obey(string line)
        {
            var words = line.Split(new[] { ' ' }, 4).Concat(new[] { "", "", "" }).ToArray();
            switch (words[0])
            {
                case "show":
                    var head = OwnHead(Number(words[1]));
                    looks[head] = display.Choose(head, words[2], words[3]);
                    head.Show(display, LookOf(head));
                    break;
                case "throw":
                    Command(Number(words[1]), words[2]);
                    break;
                case "watch":
                    Watch(words[1], Number(words[2]), words[3]);
                    break;
                default:
                    throw new Fault("the script does not understand `" + words[0] + "`");
            }
        }

        void Watch(string kind, int number, string leftTrack)
        {
            var name = kind + " " + number.ToString(CultureInfo.InvariantCulture);
            reported.Remove(name);
            switch (kind)
            {
                case "signal":
                    OwnHead(number);
                    Report(name, "working");
                    break;
                case "points":
                    var left = engine.PositionTowards(number, Number(leftTrack));
                    points[number] = new Points { Circuit = engine.Circuits(number).Single(), LeftPosition = left };
                    break;
                case "track":
                    detectors[name] = engine.Circuits(number);
                    break;
                case "before":
                case "beyond":
                    detectors[name] = engine.CircuitsBeside(AnyHead(number), kind == "beyond");
                    break;
                default:
                    throw new Fault("the script cannot watch a `" + kind + "`");
            }
        }

        void Command(int number, string side)
        {
            Points set;
            if (!points.TryGetValue(number, out set) || (side != "left" && side != "right"))
                throw new Fault("the script cannot throw points " + number + " " + side);
            var position = side == "left" ? set.LeftPosition : 1 - set.LeftPosition;
            if (set.Wanted != position) set.HasArrived = false;
            set.Wanted = position;
        }

        /// <summary>Points that someone else moves are not thrown back: a train may be heading for them.</summary>
        void Drive(int number, Points set)
        {
            if (set.Wanted.HasValue && !set.HasArrived)
            {
                if (engine.Position(set.Circuit) != set.Wanted && !engine.IsOccupied(set.Circuit))
                    engine.Throw(number, set.Wanted.Value);
                set.HasArrived = engine.Position(set.Circuit) == set.Wanted;
            }
            var position = engine.Position(set.Circuit);
            var isLost = (set.HasArrived && position != set.Wanted) || position < 0 || position > 1;
            var side = position == set.LeftPosition ? "left" : "right";
            Report("points " + number.ToString(CultureInfo.InvariantCulture), isLost ? "lost" : side);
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
