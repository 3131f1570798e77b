// Stands in for Orts.Simulation.dll: the members that the script uses, as we believe them to work.
// With OLD defined, it lacks one of them.
namespace Orts.MultiPlayer
{
    public class MPManager { public static Simulation.Simulator Simulator { get; set; } }
}

namespace Orts.Simulation
{
    public class Simulator
    {
        public double GameTime;
        public bool TimetableMode;
        public string RoutePath;
        public Signalling.Signals Signals;
    }
}

namespace Orts.Simulation.Signalling
{
    using System;
    using System.Collections.Generic;
    using System.IO;
    using System.Linq;
    using System.Reflection;
    using Orts.Formats.Msts;

    public abstract class CsSignalScript
    {
        public enum Aspect { Stop, StopAndProceed, Restricting, Approach_1, Approach_2, Approach_3, Clear_1, Clear_2 }

        internal SignalHead Head;

        public Aspect MstsSignalAspect { get; protected set; }
        public int DrawState { get; protected set; }
        public int GetDrawState(string name) => Head.DrawStates.IndexOf(name);
        public abstract void Initialize();
        public abstract void Update();

        public int DefaultDrawState(Aspect aspect)
        {
            var found = Head.Aspects.Find(it => it[0].Replace("_", "") == aspect.ToString().Replace("_", "").ToLowerInvariant());
            return found == null ? -1 : GetDrawState(found[1]);
        }
    }

    public class SignalHead
    {
        public int TDBIndex;
        public CsSignalScript usedCsSignalScript;
        public bool IsNormal;
        public List<string> DrawStates;
        public List<string[]> Aspects;

        public SignalHead(int number, string type, Assembly scripts)
        {
            TDBIndex = number;
            IsNormal = Text.Values(type, "SignalFnType").Single()[0] == "normal";
            DrawStates = Text.Values(type, "SignalDrawState").Select(it => it[1]).ToList();
            Aspects = Text.Values(type, "SignalAspect").ToList();
            var name = Text.Values(type, "ORTSScript").Select(it => it[0]).LastOrDefault();
            usedCsSignalScript = scripts.CreateInstance("ORTS.Scripting.Script." + name, true) as CsSignalScript;
            if (usedCsSignalScript == null) return;
            usedCsSignalScript.Head = this;
            usedCsSignalScript.Initialize();
        }
    }

    public enum HoldState { None, StationStop, ManualLock }

    public class SignalObject
    {
        public List<SignalHead> SignalHeads = new List<SignalHead>();
        public int TCReference = -1, TCNextTC = -1;
        public HoldState holdState;
        public bool ApproachControlSet, ClaimLocked;

        public CsSignalScript.Aspect this_sig_lr(MstsSignalFunction function) =>
            SignalHeads[0].IsNormal ? SignalHeads[0].usedCsSignalScript.MstsSignalAspect : CsSignalScript.Aspect.Clear_2;

        /// <summary>Like older versions of Open Rails, it runs no script of a signal that is held.</summary>
        public void Update()
        {
            if (holdState == HoldState.None) StateUpdate();
        }

        public void StateUpdate()
        {
            ApproachControlSet = false;
            SignalHeads[0].usedCsSignalScript?.Update();
        }
    }

    public class TrackCircuitState
    {
        public bool IsOccupied;
#if !OLD
        public bool HasTrainsOccupying() => IsOccupied;
#endif
    }

    public class TrackCircuitSection
    {
        public enum TrackCircuitType { Normal, Junction }

        public int OriginalIndex, JunctionLastRoute;
        public TrackCircuitType CircuitType;
        public float[] OffsetLength = new float[2];
        public SignalObject[] EndSignals = new SignalObject[2];
        public TrackCircuitState CircuitState = new TrackCircuitState();
    }

    public class Signals
    {
        public TrackDB trackDB;
        public List<TrackCircuitSection> TrackCircuitList;
        public SignalObject[] SignalObjects { get; private set; }

        public Signals(string route, Assembly scripts)
        {
            trackDB = new TrackDB(Directory.GetFiles(route, "*.tdb").Single());
            var types = Text.Blocks(File.ReadAllText(Path.Combine(route, "sigcfg.dat")), "SignalType");
            TrackCircuitList = trackDB.TrackNodes.Select((node, number) => new TrackCircuitSection
            {
                OriginalIndex = number,
                CircuitType = (TrackCircuitSection.TrackCircuitType)(node?.TrJunctionNode == null ? 0 : 1),
            }).ToList();
            SignalObjects = trackDB.TrItemTable.Select((item, number) =>
            {
                var signal = item as SignalItem;
                if (signal == null) return null;
                var type = types.Single(it => Text.Words(it)[0] == signal.TypeName);
                var post = new SignalObject { SignalHeads = { new SignalHead(number, type, scripts) } };
                if (post.SignalHeads[0].IsNormal) Divide(number, signal, post);
                return post;
            }).ToArray();
        }

        /// <summary>Enough for one main signal on a track.</summary>
        void Divide(int number, SignalItem signal, SignalObject post)
        {
            var first = Array.FindIndex(trackDB.TrackNodes, it => it?.TrVectorNode?.TrItemRefs.Contains(number) == true);
            var second = TrackCircuitList.Count;
            TrackCircuitList.Add(new TrackCircuitSection { OriginalIndex = first, OffsetLength = new[] { 0, signal.Along } });
            post.TCReference = signal.Direction == 0 ? first : second;
            post.TCNextTC = signal.Direction == 0 ? second : first;
            TrackCircuitList[post.TCReference].EndSignals[1 - signal.Direction] = post;
        }

        public void Update(bool preUpdate)
        {
            foreach (var post in SignalObjects) post?.Update();
        }

        /// <summary>Runs the scripts while no track seems occupied, as a train that is being rerouted might.</summary>
        public void CheckRoutes()
        {
            var occupied = TrackCircuitList.FindAll(it => it.CircuitState.IsOccupied);
            occupied.ForEach(it => it.CircuitState.IsOccupied = false);
            IsCheckingRoutes = true;
            foreach (var post in SignalObjects) post?.Update();
            IsCheckingRoutes = false;
            occupied.ForEach(it => it.CircuitState.IsOccupied = true);
        }

        public bool IsCheckingRoutes, IsBroken;

        public bool RequestSetSwitch(TrackNode node, int position)
        {
            if (IsCheckingRoutes) Environment.FailFast("points were thrown in the middle of a route check");
            if (IsBroken) throw new InvalidOperationException("broken on purpose");
            var circuit = TrackCircuitList[Array.IndexOf(trackDB.TrackNodes, node)];
            if (circuit.CircuitState.IsOccupied) return false;
            circuit.JunctionLastRoute = position;
            foreach (var post in SignalObjects) post?.Update();
            return true;
        }
    }
}
