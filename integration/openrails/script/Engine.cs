namespace Seinhuis.OpenRails
{
    using System;
    using System.Collections;
    using System.Collections.Generic;
    using System.Diagnostics;
    using System.Linq;
    using System.Reflection;

    /// <summary>The track of a running simulator. Making one checks every member that it will use.</summary>
    sealed class Engine
    {
        readonly object simulator, signals;
        readonly IList nodes, items, circuits, posts;
        readonly Member gameTime, pins, pinLink, worldObject, worldId, junction, vector, itemRefs;
        readonly Member circuitNode, circuitType, circuitOffsets, circuitEnds, circuitState, junctionRoute;
        readonly Member postHeads, postBefore, postBeyond, postHold, postApproach, postClaim;
        readonly Member headNumber, headScript, itemDirection;
        readonly MethodInfo hasTrains, setSwitch, mainAspect;
        readonly object[] normalFunction;
        readonly ILookup<int, object> circuitsByNode;
        readonly Type signalItem;

        public Engine(object simulator, object signals)
        {
            this.simulator = simulator;
            this.signals = signals;
            gameTime = new Member(simulator.GetType(), "GameTime");
            if ((bool)new Member(simulator.GetType(), "TimetableMode").Get(simulator))
                throw new Fault("Seinhuis does not work in timetable mode");

            var database = new Member(signals.GetType(), "trackDB").Get(signals);
            var node = Table(database, "TrackNodes", out nodes);
            Table(database, "TrItemTable", out items);
            signalItem = Member.Class(node.Assembly, "Orts.Formats.Msts.SignalItem");
            itemDirection = new Member(signalItem, "Direction");
            pins = new Member(node, "TrPins");
            pinLink = new Member(pins.ItemType, "Link");
            worldObject = new Member(node, "UiD");
            worldId = new Member(worldObject.Type, "WorldId");
            junction = new Member(node, "TrJunctionNode");
            vector = new Member(node, "TrVectorNode");
            itemRefs = new Member(vector.Type, "TrItemRefs");

            var circuit = Table(signals, "TrackCircuitList", out circuits);
            circuitNode = new Member(circuit, "OriginalIndex");
            circuitType = new Member(circuit, "CircuitType");
            circuitOffsets = new Member(circuit, "OffsetLength");
            circuitEnds = new Member(circuit, "EndSignals");
            circuitState = new Member(circuit, "CircuitState");
            junctionRoute = new Member(circuit, "JunctionLastRoute");
            circuitsByNode = circuits.Cast<object>().ToLookup(circuitNode.Number);
            hasTrains = Member.Method(circuitState.Type, "HasTrainsOccupying");
            setSwitch = Member.Method(signals.GetType(), "RequestSetSwitch", node, typeof(int));
            Member.Method(signals.GetType(), "Update", typeof(bool));

            var post = Table(signals, "SignalObjects", out posts);
            postHeads = new Member(post, "SignalHeads");
            postBefore = new Member(post, "TCReference");
            postBeyond = new Member(post, "TCNextTC");
            postHold = new Member(post, "holdState");
            postApproach = new Member(post, "ApproachControlSet");
            postClaim = new Member(post, "ClaimLocked");
            var function = Member.Class(node.Assembly, "Orts.Formats.Msts.MstsSignalFunction");
            mainAspect = Member.Method(post, "this_sig_lr", function);
            normalFunction = new[] { Enum.Parse(function, "NORMAL") };
            headNumber = new Member(postHeads.ItemType, "TDBIndex");
            headScript = new Member(postHeads.ItemType, "usedCsSignalScript");
        }

        static Type Table(object owner, string name, out IList list)
        {
            var member = new Member(owner.GetType(), name);
            list = member.List(owner);
            return member.ItemType;
        }

        public double GameTime => Convert.ToDouble(gameTime.Get(simulator));

        /// <summary>
        /// Whether the caller was reached by the simulator's regular round of the signals. Scripts
        /// also run halfway through changes to a train's route, when occupation cannot be trusted
        /// and throwing points would pull that route from under the simulator.
        /// </summary>
        public bool IsAtRest()
        {
            foreach (var frame in new StackTrace(false).GetFrames())
            {
                var method = frame.GetMethod();
                var owner = method?.DeclaringType;
                if (owner == null || owner.Assembly == typeof(Engine).Assembly) continue;
                if (!method.Name.EndsWith("Update", StringComparison.Ordinal)) return false;
                if (owner == signals.GetType()) return true;
            }
            return false;
        }

        /// <summary>The same sum as `seinhuis openrails list` prints. It reads only what never changes.</summary>
        public string Fingerprint()
        {
            var hash = 2166136261;
            Action<int> add = number => hash = unchecked((hash ^ (uint)number) * 16777619);
            foreach (var node in nodes.Cast<object>().Skip(1))
            {
                add(-1);
                if (node == null) continue;
                foreach (var pin in pins.List(node)) add(pinLink.Number(pin));
                if (junction.Get(node) != null) add(worldId.Number(worldObject.Get(node)));
                var track = vector.Get(node);
                if (track == null) continue;
                foreach (int item in itemRefs.List(track))
                {
                    if (item < 0 || item >= items.Count || !signalItem.IsInstanceOfType(items[item])) continue;
                    add(item);
                    add(itemDirection.Number(items[item]));
                }
            }
            return hash.ToString("x8");
        }

        /// <summary>Every signal head by its number in the track database.</summary>
        public Dictionary<int, Head> Heads()
        {
            var heads = new Dictionary<int, Head>();
            foreach (var post in posts.Cast<object>().Where(it => it != null))
            {
                foreach (var head in postHeads.List(post))
                    heads[headNumber.Number(head)] = new Head(this, headNumber.Number(head), post, headScript.Get(head));
            }
            return heads;
        }

        /// <summary>Whether the dispatcher window or a station stop keeps the signal at stop.</summary>
        public bool IsHeld(object post)
        {
            var hold = postHold.Get(post).ToString();
            return hold == "ManualLock" || hold == "StationStop";
        }

        /// <summary>
        /// Keeps trains from reserving the track beyond a signal at stop, which would set its points.
        /// This borrows approach control: under a manual hold some versions no longer run the script.
        /// </summary>
        public void BarRoute(object post, bool isHeadAtStop)
        {
            // Another head on the post may be off. The simulator clears the flag before each update.
            if (isHeadAtStop && Convert.ToInt32(mainAspect.Invoke(post, normalFunction)) == Look.Stop)
                postApproach.Set(post, true);
            postClaim.Set(post, postApproach.Get(post));
        }

        /// <summary>The circuits of a whole track, or the one of a set of points.</summary>
        public object[] Circuits(int node)
        {
            if (node < 1 || node >= nodes.Count) throw new Fault("the route has no track or points " + node);
            // The circuit of a diamond is shared with the track that crosses.
            return circuitsByNode[node]
                .Where(it => circuitType.Get(it).ToString() != "Crossover")
                .OrderBy(it => Convert.ToSingle(circuitOffsets.List(it)[1]))
                .ToArray();
        }

        /// <summary>The circuits on one side of a main signal, up to the next one or the end of its track.</summary>
        public object[] CircuitsBeside(Head head, bool isBeyond)
        {
            if (postBeyond.Number(head.Post) < 0)
                throw new Fault("signal " + head.Number + " is no main signal, so the track is not divided there");
            var next = circuits[(isBeyond ? postBeyond : postBefore).Number(head.Post)];
            var track = Circuits(circuitNode.Number(next));
            Func<int, bool> isDividedAfter = index =>
                circuitEnds.List(track[index])[1] != null || circuitEnds.List(track[index + 1])[0] != null;
            int first = Array.IndexOf(track, next), last = first;
            if (first < 0) throw new Fault("signal " + head.Number + " stands on a diamond");
            while (first > 0 && !isDividedAfter(first - 1)) first--;
            while (last + 1 < track.Length && !isDividedAfter(last)) last++;
            return track.Skip(first).Take(last - first + 1).ToArray();
        }

        public bool IsOccupied(object circuit) => (bool)hasTrains.Invoke(circuitState.Get(circuit), null);

        public object CircuitOfPoints(int node)
        {
            if (node < 1 || node >= nodes.Count || nodes[node] == null || junction.Get(nodes[node]) == null)
                throw new Fault("the route has no points " + node);
            return Circuits(node).Single();
        }

        /// <summary>0 or 1: the leg, in the order of the track database.</summary>
        public int Position(object circuit) => junctionRoute.Number(circuit);

        /// <summary>Open Rails does nothing if the points are occupied or claimed.</summary>
        public void Throw(int node, int position) => setSwitch.Invoke(signals, new[] { nodes[node], position });
    }
}
