// Seinhuis for Open Rails: makes this route's signals and points obey a Seinhuis interlocking.
// `seinhuis openrails install` writes this file, and replaces it on an upgrade.
// Licensed under MIT or Apache-2.0, as you choose.
//
// It is C# 6, and names nothing of Open Rails but CsSignalScript: one compile error would make
// Open Rails drop every signal script of the route. All else is found by reflection.

// Open Rails compiles scripts without this symbol, and the compiler then leaves out calls to Trace.
#define TRACE

namespace Seinhuis.OpenRails
{
    using System.Collections.Generic;
    using System.Diagnostics;

    /// <summary>Writes to OpenRailsLog.txt. Never as an error, for that ends the game.</summary>
    static class Log
    {
        const int MostWarnings = 200;
        static readonly HashSet<string> Given = new HashSet<string>();

        public static void Inform(string text)
        {
            Trace.TraceInformation("Seinhuis: {0}", text);
        }

        /// <summary>Each warning is given once, although its cause may return every frame.</summary>
        public static void Warn(string text)
        {
            lock (Given)
            {
                if (Given.Count >= MostWarnings || !Given.Add(text)) return;
            }
            Trace.TraceWarning("Seinhuis: {0}", text);
        }
    }
}
