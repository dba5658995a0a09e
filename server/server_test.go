package server_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"tipsim/server"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// start runs a site on free ports until stop, which returns what Serve did.
func start(dir string) (rje string, stop func() error) {
	config := server.DefaultConfig()
	config.Dir, config.RJE, config.FTP, config.FTP1972 = dir, "127.0.0.1:0", "127.0.0.1:0", server.Off
	site, err := server.Listen(config)
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- site.Serve(ctx) }()
	addr, _, _ := site.Addrs()
	return addr.String(), func() error {
		cancel()
		return <-served
	}
}

func Example() {
	dir, _ := os.MkdirTemp("", "site")
	defer os.RemoveAll(dir)
	rje, stop := start(dir)

	conn, err := net.Dial("tcp", rje)
	if err != nil {
		panic(err)
	}
	fmt.Fprint(conn, "USER=ann\r\nBYE\r\n")
	for replies := bufio.NewScanner(conn); replies.Scan(); {
		text, _, _ := strings.Cut(replies.Text(), ";")
		fmt.Println(text)
	}
	fmt.Println(conn.Close(), stop())
	// Output:
	// 300 tipsim RJE server ready
	// 230 Log-on completed for ann
	// 231 Log-off completed, goodbye
	// <nil> <nil>
}

// TestMain finds any goroutine that this leaves.
func TestStoppingInTheMiddleOfEverything(t *testing.T) {
	rje, stop := start(t.TempDir())
	var ports [2]int
	for i := range ports { // a hot reader, and a printer that never finishes
		device, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer device.Close()
		ports[i] = device.Addr().(*net.TCPAddr).Port
		go func() {
			if conn, err := device.Accept(); err == nil {
				defer conn.Close()
				_, _ = io.WriteString(conn, "A WHOLE JOB\n/*EOF\nHALF A JOB\n")
				<-t.Context().Done()
			}
		}()
	}
	conn, err := net.Dial("tcp", rje)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprintf(conn, "USER=ann\r\nOUT=%d\r\nINPUT=%d\r\n", ports[1], ports[0])
	replies := bufio.NewReader(conn)
	for line := ""; !strings.Contains(line, "printer sending"); {
		if line, err = replies.ReadString('\n'); err != nil {
			t.Fatal(err)
		}
	}
	err = stop()
	if rest, _ := io.ReadAll(replies); err != nil || !strings.HasSuffix(string(rest), "436 Service shutting down, goodbye\r\n") {
		t.Errorf("Serve returned %v, after %q", err, rest)
	}
}
