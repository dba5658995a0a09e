// Package ftptest starts other people's FTP servers on loopback, for tests.
package ftptest

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"tipsim/internal/testenv"
)

// A Server is running until its test ends.
type Server struct {
	Addr, User, Password string
	Dir                  string // that holds its files
}

// Servers has a way to start each, by name.
var Servers = map[string]func(testing.TB) Server{"vsftpd": vsftpd, "pyftpdlib": pyftpdlib}

const vsftpdConfig = `listen=NO
run_as_launching_user=YES
seccomp_sandbox=NO
anonymous_enable=YES
write_enable=YES
anon_upload_enable=YES
anon_other_write_enable=YES
anon_world_readable_only=NO
ftpd_banner=vsftpd for a test
anon_root=%s
`

// vsftpd cannot listen on a free port, so it is started as inetd would.
func vsftpd(t testing.TB) Server {
	t.Helper()
	program := testenv.Program(t, "vsftpd")
	dir, config := t.TempDir(), filepath.Join(t.TempDir(), "vsftpd.conf")
	if err := os.WriteFile(config, fmt.Appendf(nil, vsftpdConfig, dir), 0o600); err != nil {
		t.Fatal(err)
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	running.Go(func() {
		for conn, err := listener.AcceptTCP(); err == nil; conn, err = listener.AcceptTCP() {
			socket, err := conn.File()
			_ = conn.Close()
			if err != nil {
				t.Error(err)
				return
			}
			cmd := exec.CommandContext(t.Context(), program, config)
			cmd.Stdin, cmd.Stdout = socket, socket
			if err := cmd.Start(); err == nil {
				running.Go(func() { _ = cmd.Wait() }) // it is killed if the test ends first
			}
			_ = socket.Close()
		}
	})
	return Server{listener.Addr().String(), "anonymous", "guest@", dir}
}

const pyftpdlibScript = `
import logging, sys
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer
logging.basicConfig(level=logging.CRITICAL)
FTPHandler.authorizer = DummyAuthorizer()
FTPHandler.authorizer.add_user("ann", "sesame", sys.argv[1], perm="elradfmw")
FTPHandler.auth_failed_timeout = 0.001
FTPHandler.banner = "A greeting that is long enough to be sent\r\n230 on more than one line, one of which looks like a reply"
server = FTPServer(("127.0.0.1", 0), FTPHandler)
print(server.address[1], flush=True)
server.serve_forever()
`

// python finds an interpreter that has pyftpdlib. Debian installs it only for
// its own, which may not be the first on the path.
var python = sync.OnceValue(func() string {
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(python, "-c", "import pyftpdlib").Run() == nil {
			return python
		}
	}
	return ""
})

func pyftpdlib(t testing.TB) Server {
	t.Helper()
	if python() == "" {
		testenv.Missing(t, "pyftpdlib is not installed")
	}
	dir := t.TempDir()
	cmd := exec.CommandContext(t.Context(), python(), "-W", "ignore", "-c", pyftpdlibScript, dir)
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	port, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		t.Fatal("pyftpdlib did not start: ", err)
	}
	return Server{"127.0.0.1:" + strings.TrimSpace(port), "ann", "sesame", dir}
}
