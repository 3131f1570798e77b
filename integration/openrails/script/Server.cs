namespace Seinhuis.OpenRails
{
    using System;
    using System.IO;
    using System.Net;
    using System.Net.Sockets;
    using System.Text;
    using System.Text.RegularExpressions;
    using System.Threading;

    /// <summary>Serves one link at a time on the loopback address, on a thread of its own.</summary>
    sealed class Server
    {
        const string Greeting = "seinhuis 1";
        const int PollMicroseconds = 20000, RetryMs = 1000, MostLineBytes = 1024, MostWaitingLines = 100000;

        readonly string routeFolder;
        readonly Func<string> findFingerprint, findTrouble;
        string fingerprint;
        volatile Connection current;

        /// <param name="findTrouble">Says why the simulator cannot serve a link now, or gives null.</param>
        public Server(string routeFolder, Func<string> findFingerprint, Func<string> findTrouble)
        {
            this.routeFolder = routeFolder;
            this.findFingerprint = findFingerprint;
            this.findTrouble = findTrouble;
            new Thread(Run) { IsBackground = true, Name = "Seinhuis" }.Start();
        }

        /// <summary>The last link that got through the greeting, or null.</summary>
        public Connection Current => current;

        void Run()
        {
            while (true)
            {
                try
                {
                    Listen(ReadPort());
                }
                catch (ThreadAbortException)
                {
                    // The game is closing.
                    return;
                }
                catch (Exception error)
                {
                    Log.Warn("cannot listen, so its signals stay at stop: " + Fault.Describe(error));
                }
                Thread.Sleep(RetryMs);
            }
        }

        int ReadPort()
        {
            var path = Path.Combine(routeFolder, "Seinhuis.ini");
            var found = Regex.Match(File.ReadAllText(path), @"(?im)^\s*port\s*=\s*([0-9]{1,5})\s*$");
            if (found.Success && int.Parse(found.Groups[1].Value) <= IPEndPoint.MaxPort) return int.Parse(found.Groups[1].Value);
            throw new Fault(path + " has no line such as `port = 7347`");
        }

        void Listen(int port)
        {
            using (var listener = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp))
            {
                listener.Bind(new IPEndPoint(IPAddress.Loopback, port));
                listener.Listen(4);
                Log.Inform("listening on " + listener.LocalEndPoint);
                while (true)
                {
                    using (var socket = listener.Accept()) Serve(socket, listener);
                }
            }
        }

        void Serve(Socket socket, Socket listener)
        {
            var connection = new Connection();
            try
            {
                socket.NoDelay = true;
                socket.SendTimeout = (int)Connection.SilenceMs;
                Converse(socket, listener, connection);
            }
            catch (Exception error)
            {
                connection.End(Fault.Describe(error));
            }
            if (connection.WasServed) Log.Inform("signals go to stop: " + connection.Ending);
            else Log.Warn("a link was turned away: " + connection.Ending);
            Dismiss(socket, connection.Ending);
        }

        void Converse(Socket socket, Socket listener, Connection connection)
        {
            var buffer = new byte[4096];
            var line = new MemoryStream();
            while (connection.IsLive)
            {
                var count = socket.Poll(PollMicroseconds, SelectMode.SelectRead) ? socket.Receive(buffer) : -1;
                if (count == 0) throw new Fault("the link was closed");
                for (var index = 0; index < count; index++)
                {
                    if (line.Length > MostLineBytes) throw new Fault("a line is too long");
                    if (buffer[index] != '\n')
                    {
                        line.WriteByte(buffer[index]);
                        continue;
                    }
                    Take(Encoding.UTF8.GetString(line.ToArray()).Trim(), socket, connection);
                    line.SetLength(0);
                }
                var trouble = connection == current ? findTrouble() : null;
                if (trouble != null) throw new Fault(trouble);
                string reply;
                while (connection.ToSend.TryDequeue(out reply)) Write(socket, reply);
                if (!listener.Poll(0, SelectMode.SelectRead)) continue;
                using (var second = listener.Accept()) Dismiss(second, "another link is connected to Open Rails");
            }
        }

        void Take(string line, Socket socket, Connection connection)
        {
            if (!connection.IsLive) return;
            if (connection != current) Greet(line, socket, connection);
            else if (line == "ping") connection.Send("pong");
            else if (connection.Received.Count < MostWaitingLines) connection.Received.Enqueue(line);
            else throw new Fault("too many commands are waiting");
            connection.Hear();
        }

        /// <summary>Answers with its own version and fingerprint, so that the link can say what differs.</summary>
        void Greet(string line, Socket socket, Connection connection)
        {
            if (!line.StartsWith("seinhuis ", StringComparison.Ordinal)) throw new Fault("it did not greet as Seinhuis");
            var trouble = findTrouble();
            if (trouble != null) throw new Fault(trouble);
            fingerprint = fingerprint ?? findFingerprint();
            Write(socket, Greeting + " " + fingerprint);
            if (!line.StartsWith(Greeting + " ", StringComparison.Ordinal))
                throw new Fault("it speaks another version; run `seinhuis openrails install` again");
            if (line != Greeting + " " + fingerprint)
                throw new Fault("its layout file was made for another track database than " + fingerprint);
            current = connection;
        }

        static void Write(Socket socket, string line)
        {
            socket.Send(Encoding.UTF8.GetBytes(line.Replace('\r', ' ').Replace('\n', ' ') + "\n"));
        }

        static void Dismiss(Socket socket, string why)
        {
            try
            {
                Write(socket, "fault " + why);
                socket.Shutdown(SocketShutdown.Send);
                // Closing with input unread resets the connection, and the reason would be lost.
                var buffer = new byte[4096];
                for (var round = 0; round < 10; round++)
                {
                    if (socket.Poll(PollMicroseconds, SelectMode.SelectRead) && socket.Receive(buffer) == 0) return;
                }
            }
            catch (SocketException)
            {
                // The other side has gone already.
            }
        }
    }
}
