namespace Seinhuis.OpenRails
{
    using System;
    using System.Collections.Generic;
    using System.Linq;
    using Orts.Simulation.Signalling;

    /// <summary>What all Seinhuis heads share. Their updates are its only way into the simulator's thread.</summary>
    static class Plugin
    {
        const long StepMs = 20, MostNeglectMs = 10000, MostUnsafeCalls = 20000;

        static Display display;
        static Member simulatorOfGame, signalsOfSimulator;
        static Engine engine;
        static Server server;
        static Dictionary<int, Head> heads;
        static Dictionary<object, Head> headsByScript;
        static Field field;
        static volatile string breakdown;
        static bool isStepping;
        static long stepDueMs, unsafeCalls;
        static volatile int steps;

        public static void Update(object script)
        {
            try
            {
                if (breakdown == null) Work(script);
            }
            catch (Exception error)
            {
                breakdown = Fault.Describe(error);
                Log.Warn(breakdown + ". Its signals stay at stop.");
            }
            try
            {
                if (breakdown != null) display?.Show(script, display.AtRest(script));
            }
            catch (Exception error)
            {
                Log.Warn("cannot put a signal to stop: " + Fault.Describe(error));
            }
        }

        static void Work(object script)
        {
            display = display ?? new Display();
            if (headsByScript == null) Bind();
            Head head;
            if (headsByScript == null || !headsByScript.TryGetValue(script, out head))
            {
                display.Show(script, display.AtRest(script));
                return;
            }
            // Throwing points updates signals, and so comes back here.
            if (!isStepping && Connection.NowMs >= stepDueMs) StepIfSafe();
            head.Show(display, field?.LookOf(head));
        }

        /// <summary>Does nothing until the simulator has finished making its signals.</summary>
        static void Bind()
        {
            simulatorOfGame = simulatorOfGame
                ?? new Member(Member.Class(typeof(CsSignalScript).Assembly, "Orts.MultiPlayer.MPManager"), "Simulator");
            signalsOfSimulator = signalsOfSimulator ?? new Member(simulatorOfGame.Type, "Signals");
            var simulator = simulatorOfGame.Get(null);
            var signals = simulator == null ? null : signalsOfSimulator.Get(simulator);
            if (signals == null) return;
            var routeFolder = (string)new Member(simulatorOfGame.Type, "RoutePath").Get(simulator);
            try
            {
                engine = new Engine(simulator, signals);
                heads = engine.Heads();
                headsByScript = heads.Values.Where(it => it.Script != null).ToDictionary(it => it.Script);
            }
            catch (Exception error)
            {
                breakdown = Fault.Describe(error);
                throw;
            }
            finally
            {
                // Also after a breakdown, so that `seinhuis show` can give the cause.
                server = new Server(routeFolder, () => engine.Fingerprint(), () => breakdown ?? FindNeglect());
            }
        }

        static void StepIfSafe()
        {
            var connection = server.Current;
            if (connection == null || !connection.IsLive) steps++;
            else if (engine.IsAtRest()) Step(connection);
            else if (++unsafeCalls == MostUnsafeCalls) Log.Warn(Fault.Lacks("a regular round of the signals in Signals.Update").Message);
        }

        static void Step(Connection connection)
        {
            unsafeCalls = 0;
            if (field?.Connection != connection) field = new Field(connection, engine, display, heads);
            isStepping = true;
            try
            {
                field.Step();
            }
            catch (Exception error)
            {
                connection.End(Fault.Describe(error));
            }
            isStepping = false;
            stepDueMs = Connection.NowMs + StepMs;
            steps++;
        }

        static int stepsSeen;
        static double gameTimeSeen;
        static long frameSeenAtMs, neglectMs;

        /// <summary>
        /// While the game is paused no script runs, and the last reports stay true. If it runs on
        /// without the script, they do not. Called on the socket's thread.
        /// </summary>
        static string FindNeglect()
        {
            if (engine.GameTime != gameTimeSeen)
            {
                // A longer gap between frames was a pause.
                neglectMs += Math.Min(Connection.NowMs - frameSeenAtMs, 1000);
                gameTimeSeen = engine.GameTime;
                frameSeenAtMs = Connection.NowMs;
            }
            if (steps != stepsSeen) neglectMs = 0;
            stepsSeen = steps;
            return neglectMs < MostNeglectMs ? null : "Open Rails has stopped running the script; are all its signals held in the dispatcher window?";
        }
    }
}

namespace ORTS.Scripting.Script
{
    /// <summary>The script of every signal type that has `ORTSScript ( SeinhuisSignal )`.</summary>
    public class SeinhuisSignal : global::Orts.Simulation.Signalling.CsSignalScript
    {
        public override void Initialize() => global::Seinhuis.OpenRails.Plugin.Update(this);

        public override void Update() => global::Seinhuis.OpenRails.Plugin.Update(this);
    }
}
