// Stands in for the game: runs frames, and answers each line of its input with one line.
using System;
using System.Collections.Concurrent;
using System.Diagnostics;
using System.Linq;
using System.Reflection;
using System.Threading;
using Orts.Simulation;
using Orts.Simulation.Signalling;

static class Game
{
    static readonly Simulator Simulator = new Simulator();
    static bool isPaused;

    /// <summary>Takes the folder of the route, and the compiled script.</summary>
    static void Main(string[] arguments)
    {
        Trace.Listeners.Add(new TextWriterTraceListener(Console.Error));
        Orts.MultiPlayer.MPManager.Simulator = Simulator;
        Simulator.RoutePath = arguments[0];
        Simulator.TimetableMode = arguments.Contains("timetable");
        Simulator.Signals = new Signals(arguments[0], Assembly.LoadFrom(arguments[1]));
        var lines = new BlockingCollection<string>();
        new Thread(() => { while (true) lines.Add(Console.ReadLine() ?? "quit"); }) { IsBackground = true }.Start();
        while (true)
        {
            if (!isPaused)
            {
                Simulator.GameTime += 0.02;
                Simulator.Signals.CheckRoutes();
                Simulator.Signals.Update(false);
            }
            string line;
            if (!lines.TryTake(out line, 20)) continue;
            if (line == "quit") return;
            Console.WriteLine(Obey(line.Split(' ')) ?? "done");
        }
    }

    static string Obey(string[] words)
    {
        var signals = Simulator.Signals;
        var numbers = words.Skip(1).Select(int.Parse).ToArray();
        switch (words[0])
        {
            case "signal":
                var post = signals.SignalObjects[numbers[0]];
                var head = post.SignalHeads[0];
                var script = head.usedCsSignalScript;
                var bar = post.ApproachControlSet && post.ClaimLocked ? ", barred" : "";
                return script.MstsSignalAspect + " " + head.DrawStates[script.DrawState] + bar;
            case "points":
                return "to " + signals.trackDB.TrackNodes[numbers[0]].TrPins[1 + signals.TrackCircuitList[numbers[0]].JunctionLastRoute].Link;
            case "hand":
                signals.TrackCircuitList[numbers[0]].JunctionLastRoute ^= 1;
                return null;
            case "train":
                for (var index = 0; index < signals.TrackCircuitList.Count; index++)
                    signals.TrackCircuitList[index].CircuitState.IsOccupied = numbers.Contains(index);
                return null;
            case "hold":
                foreach (var each in signals.SignalObjects.Where(it => it != null))
                    each.holdState = numbers.Contains(each.SignalHeads[0].TDBIndex) ? HoldState.ManualLock : HoldState.None;
                return null;
            case "pause":
                isPaused = numbers[0] == 1;
                return null;
            case "break":
                signals.IsBroken = numbers[0] == 1;
                return null;
            default:
                throw new ArgumentException(words[0]);
        }
    }
}
