package terminal

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"tipsim/internal/hosts"
)

// Whole terminals are tested over TCP in package tip.

func TestOnlyFirstLettersCount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := order{command: &commands[rapid.IntRange(0, len(commands)-1).Draw(t, "command")], port: rapid.IntRange(0, 63).Draw(t, "port")}
		text := strings.TrimLeft(fmt.Sprintf("%o", want.port), "0")
		for word := range strings.FieldsSeq(want.name) {
			text += rapid.StringMatching(`[ \t]{1,3}(?i:`+word[:1]+`)[A-Za-z]{0,8}`).Filter(isASCII).Draw(t, "word")
		}
		if want.command.arg != "" {
			want.arg = rapid.StringMatching(`[0-9]{1,3}`).Draw(t, "argument")
		}
		if got, err := parse(text + " " + want.arg); got != want || err != nil {
			t.Fatalf("%q is %+v, %v", text, got, err)
		}
	})
}

func isASCII(s string) bool { return len(s) == len([]rune(s)) }

// A silentNetwork has one host, which never answers.
type silentNetwork struct{ Network }

func (silentNetwork) Hosts() hosts.Table { return hosts.Table{{Name: "MUTE", Address: "192.0.2.1"}} }

func (silentNetwork) Dial(ctx context.Context, _ string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	<-ctx.Done()
	return nil, ctx.Err()
}

func TestAHostThatDoesNotAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		served := make(chan error)
		go func() {
			served <- (&Board{Network: silentNetwork{}}).Serve(t.Context(), Line{ReadWriteCloser: far, Telnet: true})
		}()
		screen := bufio.NewReader(near)
		for _, step := range [][]string{{"", "HELLO", "PORT 1"}, {"@L\r\n", "LOGGER", "TIMEOUT"}, {"@L\r\n", "LOGGER"}, {"@A L\r\n", "ABORTED"}} {
			if step[0] != "" {
				_, _ = io.WriteString(near, step[0]) // the answer tells
			}
			for _, want := range step[1:] {
				if got, err := screen.ReadString('\n'); !strings.HasPrefix(got, want) {
					t.Fatalf("after %q came %q, %v; want %s", step[0], got, err, want)
				}
			}
		}
		near.Close()
		if err := <-served; err != nil {
			t.Error(err)
		}
	})
}
