namespace Seinhuis.OpenRails
{
    using System;
    using System.Linq;
    using System.Reflection;
    using Orts.Simulation.Signalling;

    /// <summary>A signal head of the route, which may or may not have been handed to Seinhuis.</summary>
    sealed class Head
    {
        public readonly int Number;
        public readonly object Post;
        public readonly object Script;
        readonly Engine engine;

        public Head(Engine engine, int number, object post, object script)
        {
            this.engine = engine;
            Number = number;
            Post = post;
            Script = script;
        }

        public void Show(Display display, Look look)
        {
            if (engine.IsHeld(Post)) look = null;
            look = look ?? display.AtRest(Script);
            display.Show(Script, look);
            engine.BarRoute(Post, look.Aspect == Look.Stop);
        }
    }

    /// <summary>What a head tells a train, and how it is drawn.</summary>
    sealed class Look
    {
        public const int Stop = 0;

        /// <summary>As in sigcfg.dat, from the most restrictive.</summary>
        public static readonly string[] Aspects =
        {
            "STOP", "STOP_AND_PROCEED", "RESTRICTING", "APPROACH_1", "APPROACH_2", "APPROACH_3", "CLEAR_1", "CLEAR_2",
        };

        public int Aspect, DrawState;
    }

    /// <summary>The part of the script API that sets what a head shows.</summary>
    sealed class Display
    {
        readonly Member aspect = new Member(typeof(CsSignalScript), "MstsSignalAspect");
        readonly Member drawState = new Member(typeof(CsSignalScript), "DrawState");
        readonly MethodInfo defaultDrawState;

        public Display()
        {
            defaultDrawState = Member.Method(typeof(CsSignalScript), "DefaultDrawState", aspect.Type);
        }

        /// <summary>Negative if the head's type does not have the aspect.</summary>
        int DrawStateOf(object script, int number)
        {
            return (int)defaultDrawState.Invoke(script, new[] { Enum.ToObject(aspect.Type, number) });
        }

        /// <summary>Stop, drawn as the most restrictive aspect that the head has: a distant has no stop.</summary>
        public Look AtRest(object script)
        {
            var drawn = Enumerable.Range(0, Look.Aspects.Length).Select(it => DrawStateOf(script, it));
            return new Look { Aspect = Look.Stop, DrawState = drawn.FirstOrDefault(it => it >= 0) };
        }

        /// <summary>An aspect that the head lacks becomes the next more restrictive one that it has.</summary>
        public Look Choose(Head head, string aspectName, string drawStateName)
        {
            var wanted = Array.IndexOf(Look.Aspects, aspectName);
            if (wanted < 0) throw new Fault("Open Rails has no aspect " + aspectName);
            if (drawStateName != "") return new Look { Aspect = wanted, DrawState = Named(head, drawStateName) };
            var shown = wanted;
            while (shown >= 0 && DrawStateOf(head.Script, shown) < 0) shown--;
            var look = shown < 0 ? AtRest(head.Script) : new Look { Aspect = shown, DrawState = DrawStateOf(head.Script, shown) };
            var lack = $"the type of signal {head.Number} has no aspect {aspectName}, so it shows {Look.Aspects[look.Aspect]}";
            if (look.Aspect == Look.Stop && wanted != Look.Stop) throw new Fault(lack);
            if (look.Aspect != wanted) Log.Warn(lack);
            return look;
        }

        static int Named(Head head, string name)
        {
            var find = Member.Method(typeof(CsSignalScript), "GetDrawState", typeof(string));
            var index = (int)find.Invoke(head.Script, new object[] { name.ToLowerInvariant() });
            if (index < 0) throw new Fault($"the type of signal {head.Number} has no draw state \"{name}\"");
            return index;
        }

        public void Show(object script, Look look)
        {
            aspect.Set(script, Enum.ToObject(aspect.Type, look.Aspect));
            drawState.Set(script, look.DrawState);
        }
    }
}
