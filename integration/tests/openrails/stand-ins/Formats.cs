// Stands in for Orts.Formats.Msts.dll, which Open Rails does not let scripts refer to.
namespace Orts.Formats.Msts
{
    using System.Collections.Generic;
    using System.Globalization;
    using System.IO;
    using System.Linq;
    using System.Text.RegularExpressions;

    public enum MstsSignalFunction { NORMAL, DISTANCE }

    public class TrPin { public int Link { get; set; } }
    public class UiD { public int WorldId { get; set; } }
    public class TrJunctionNode { }
    public class TrVectorNode { public int[] TrItemRefs { get; set; } }
    public class TrItem { }

    public class SignalItem : TrItem
    {
        public uint Direction { get; set; }
        public float Along;
        public string TypeName;
    }

    public class TrackNode
    {
        public TrPin[] TrPins;
        public UiD UiD { get; set; }
        public TrJunctionNode TrJunctionNode { get; set; }
        public TrVectorNode TrVectorNode { get; set; }
    }

    public class TrackDB
    {
        public TrackNode[] TrackNodes;
        public TrItem[] TrItemTable;

        public TrackDB(string path)
        {
            var halves = Regex.Split(File.ReadAllText(path), "TrItemTable");
            TrackNodes = new TrackNode[1].Concat(Text.Blocks(halves[0], "TrackNode").Select(Node)).ToArray();
            TrItemTable = Text.Blocks(halves[1], @"[A-Za-z]+Item").Select(Item).ToArray();
        }

        static TrackNode Node(string text) => new TrackNode
        {
            TrPins = Text.Values(text, "TrPin").Select(it => new TrPin { Link = int.Parse(it[0]) }).ToArray(),
            UiD = Text.Values(text, "UiD").Select(it => new UiD { WorldId = int.Parse(it[2]) }).SingleOrDefault(),
            TrJunctionNode = text.Contains("TrJunctionNode") ? new TrJunctionNode() : null,
            TrVectorNode = !text.Contains("TrVectorNode") ? null : new TrVectorNode
            {
                TrItemRefs = Text.Values(text, "TrItemRef").Select(it => int.Parse(it[0])).ToArray(),
            },
        };

        static TrItem Item(string text)
        {
            var type = Text.Values(text, "TrSignalType").SingleOrDefault();
            if (type == null) return new TrItem();
            var along = float.Parse(Text.Values(text, "TrItemSData").Single()[0], CultureInfo.InvariantCulture);
            return new SignalItem { Direction = uint.Parse(type[1]), TypeName = type[3], Along = along };
        }
    }

    /// <summary>Just enough to read the test route.</summary>
    public static class Text
    {
        public static IEnumerable<string> Blocks(string text, string name) => Regex.Split(text, name + @" \(").Skip(1);

        /// <summary>The first words of each block of this name, in lower case.</summary>
        public static IEnumerable<string[]> Values(string text, string name) =>
            Blocks(text, name).Select(block => Words(block.Split(')')[0]));

        public static string[] Words(string text) =>
            Regex.Matches(text.ToLowerInvariant(), "\"([^\"]*)\"|([^ \t\r\n]+)").Cast<Match>()
                .Select(it => it.Groups[1].Value + it.Groups[2].Value).ToArray();
    }
}
