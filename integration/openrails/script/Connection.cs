namespace Seinhuis.OpenRails
{
    using System.Collections.Concurrent;
    using System.Diagnostics;
    using System.Threading;

    /// <summary>All that the socket's thread and the simulator's share. Neither ever waits for the other.</summary>
    sealed class Connection
    {
        /// <summary>After this long without a line, every signal goes to stop.</summary>
        public const long SilenceMs = 3000;

        static readonly Stopwatch Clock = Stopwatch.StartNew();

        public readonly ConcurrentQueue<string> Received = new ConcurrentQueue<string>();
        public readonly ConcurrentQueue<string> ToSend = new ConcurrentQueue<string>();

        /// <summary>Whether the simulator has accepted all that it first asked for.</summary>
        public volatile bool WasServed;

        long heardAtMs = NowMs;
        string ending;

        public static long NowMs => Clock.ElapsedMilliseconds;

        /// <summary>Why it has ended, or null.</summary>
        public string Ending => Volatile.Read(ref ending);

        /// <summary>Once false it stays so: a late line must not bring an old aspect back.</summary>
        public bool IsLive
        {
            get
            {
                if (NowMs - Interlocked.Read(ref heardAtMs) > SilenceMs) End("the link fell silent");
                return Ending == null;
            }
        }

        public void Hear() => Interlocked.Exchange(ref heardAtMs, NowMs);

        public void Send(string line) => ToSend.Enqueue(line);

        public void End(string why) => Interlocked.CompareExchange(ref ending, why, null);
    }
}
