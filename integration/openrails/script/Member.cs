namespace Seinhuis.OpenRails
{
    using System;
    using System.Collections;
    using System.Linq;
    using System.Reflection;

    /// <summary>Trouble that the route's author can mend, in words meant for them.</summary>
    sealed class Fault : Exception
    {
        public Fault(string message) : base(message) { }

        public static Fault Lacks(string what)
        {
            return new Fault("this version of Open Rails lacks " + what + ", which Seinhuis needs");
        }

        public static string Describe(Exception error)
        {
            var cause = error.GetBaseException();
            return cause is Fault ? cause.Message : cause.GetType().Name + ": " + cause.Message;
        }
    }

    /// <summary>A field or property of Open Rails. Versions differ in which of the two it is.</summary>
    sealed class Member
    {
        const BindingFlags Any =
            BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;

        readonly FieldInfo field;
        readonly PropertyInfo property;

        public Member(Type owner, string name)
        {
            field = owner.GetField(name, Any);
            property = owner.GetProperty(name, Any);
            if (field == null && property == null) throw Fault.Lacks(owner.Name + "." + name);
        }

        public Type Type => field != null ? field.FieldType : property.PropertyType;

        /// <summary>What the array or list holds.</summary>
        public Type ItemType => Type.GetElementType() ?? Type.GetGenericArguments().Single();

        public object Get(object owner) => field != null ? field.GetValue(owner) : property.GetValue(owner, null);

        public int Number(object owner) => Convert.ToInt32(Get(owner));

        public IList List(object owner) => (IList)Get(owner) ?? new object[0];

        public void Set(object owner, object value)
        {
            if (field != null) field.SetValue(owner, value);
            else property.SetValue(owner, value, null);
        }

        public static Type Class(Assembly assembly, string name)
        {
            var type = assembly.GetType(name);
            if (type == null) throw Fault.Lacks(name);
            return type;
        }

        public static MethodInfo Method(Type owner, string name, params Type[] parameters)
        {
            var method = owner.GetMethod(name, Any, null, parameters, null);
            if (method != null) return method;
            throw Fault.Lacks(owner.Name + "." + name + "(" + string.Join(", ", parameters.Select(it => it.Name)) + ")");
        }
    }
}
