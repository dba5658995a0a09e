package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/gdamore/tcell/v2"
)

// An operator works a console that runs in this process on a simulated screen.
type operator struct {
	tcell.SimulationScreen
	t      *testing.T
	stderr lockedBuffer
	ended  chan error

	mu            sync.Mutex
	width, height int
	text          string
	cells         []tcell.SimCell
}

// newConsoleHome makes an empty folder the working and the data folder.
func newConsoleHome(t *testing.T, files map[string]string) string {
	t.Helper()
	home := t.TempDir()
	t.Chdir(home)
	for _, name := range []string{"HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME", "AppData"} {
		t.Setenv(name, filepath.Join(home, ".home"))
	}
	t.Setenv("NO_COLOR", "")
	for name, text := range files {
		noError(t, os.WriteFile(name, []byte(text), 0o600))
	}
	return home
}

// startConsole is "tipsim console" in the working folder.
func startConsole(t *testing.T, width, height int, args ...string) *operator {
	t.Helper()
	o := &operator{SimulationScreen: tcell.NewSimulationScreen(""), t: t, width: width, height: height, ended: make(chan error, 1)}
	ctx, stop := context.WithCancel(context.Background())
	cmd := newConsoleCommand()
	cmd.SetContext(ctx)
	cmd.SetOut(io.Discard)
	cmd.SetErr(&o.stderr)
	noError(t, cmd.ParseFlags(args))
	r := remote{server: cmd.Flag("server").Value.String(), user: "ann"}
	go func() {
		defer close(o.ended)
		o.ended <- runConsole(cmd, &r, cmd.Flags().Args(), o)
	}()
	t.Cleanup(func() {
		stop()
		noError(t, <-o.ended)
	})
	o.see("Machine room")
	return o
}

func (o *operator) Init() error {
	err := o.SimulationScreen.Init()
	o.SetSize(o.width, o.height)
	return err
}

// Show keeps a copy, since the simulation's own cells cannot be read meanwhile.
func (o *operator) Show() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.SimulationScreen.Show()
	cells, width, _ := o.GetContents()
	var text strings.Builder
	o.cells = o.cells[:0]
	for i, c := range cells {
		text.Write(c.Bytes)
		if o.cells = append(o.cells, tcell.SimCell{Style: c.Style}); (i+1)%width == 0 {
			text.WriteByte('\n')
		}
	}
	o.text, o.width = text.String(), width
}

func (o *operator) screen() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text
}

// see waits until the screen matches.
func (o *operator) see(pattern string) {
	o.t.Helper()
	want := regexp.MustCompile(pattern)
	for deadline := time.Now().Add(patience); time.Now().Before(deadline) && len(o.ended) == 0; time.Sleep(5 * time.Millisecond) {
		if want.MatchString(o.screen()) {
			return
		}
	}
	o.t.Fatalf("no %q on the screen:\n%s%s", pattern, o.screen(), o.stderr.String())
}

// find waits for text, and returns where it starts and in what style.
func (o *operator) find(text string) (x, y int, style tcell.Style) {
	o.t.Helper()
	o.see(regexp.QuoteMeta(text))
	o.mu.Lock()
	defer o.mu.Unlock()
	before, _, _ := strings.Cut(o.text, text)
	x, y = utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]), strings.Count(before, "\n")
	return x, y, o.cells[y*o.width+x].Style
}

func (o *operator) post(event tcell.Event) {
	o.t.Helper()
	eventually(o.t, "the console to take an event", func() bool { return o.PostEvent(event) == nil })
}

// keys types text, in which control characters are their keys.
func (o *operator) keys(text string) {
	o.t.Helper()
	for _, r := range text {
		switch {
		case strings.ContainsRune("\r\t\b\x1b", r):
			o.key(tcell.Key(r))
		case r < ' ':
			o.key(tcell.KeyCtrlA + tcell.Key(r-1))
		default:
			o.post(tcell.NewEventKey(tcell.KeyRune, r, 0))
		}
	}
}

func (o *operator) key(key tcell.Key) { o.post(tcell.NewEventKey(key, 0, 0)) }

func (o *operator) mouse(x, y int, button tcell.ButtonMask) {
	o.post(tcell.NewEventMouse(x, y, button, 0))
	o.post(tcell.NewEventMouse(x, y, tcell.ButtonNone, 0))
}

func (o *operator) click(text string) {
	o.t.Helper()
	x, y, _ := o.find(text)
	o.mouse(x, y, tcell.Button1)
}

func (o *operator) paste(text string) {
	o.post(tcell.NewEventPaste(true))
	o.keys(text)
	o.post(tcell.NewEventPaste(false))
}

func (o *operator) resize(width, height int) {
	o.mu.Lock()
	o.SetSize(width, height)
	o.mu.Unlock()
	o.post(tcell.NewEventResize(width, height))
}

// quit presses keys that end the console, and returns what it then says.
func (o *operator) quit(keys string) string {
	o.t.Helper()
	o.keys(keys)
	select {
	case err := <-o.ended:
		noError(o.t, err)
	case <-time.After(patience):
		o.t.Fatalf("the console did not quit:\n%s", o.screen())
	}
	return o.stderr.String()
}
