// Package console is the operator's console of a TIP: its card reader, printer
// and punch, the user's jobs, the RJE dialogue and a keypunch, on one screen.
//
// One goroutine owns the screen and all that is in this package. It draws the
// whole picture afresh when something has changed, and hands whatever could
// wait, on the network or a disk, to workers.
package console

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/gdamore/tcell/v2"

	"tipsim/tip"
	"tipsim/tip/console/internal/canvas"
	"tipsim/tip/console/internal/room"
)

const (
	// frameTime bounds the rate at which the machines have the screen drawn.
	frameTime = 30 * time.Millisecond
	// maxBacklog is how many tasks may wait for a worker.
	maxBacklog = 64
)

// A Config describes a console.
type Config struct {
	// TIP must have a network reader. The console takes the place of its Log.
	TIP tip.Config
	// Site is what to call the server.
	Site string
	// Drafts is the folder in which the keypunch keeps cards that are not saved.
	Drafts string
	// Decks are files to load at the start.
	Decks []string
	// Notices, if not nil, brings warnings to show.
	Notices <-chan string
}

// A Console is a TIP whose sockets are listening, with a screen yet to come.
type Console struct {
	config Config
	tip    *tip.TIP
	room   *room.Room
	woken  chan struct{}

	mu      sync.Mutex
	notices []string
}

// Listen opens the TIP. The caller must then call Run.
func Listen(config Config) (*Console, error) {
	c := &Console{config: config, woken: make(chan struct{}, 1)}
	config.TIP.Log = slog.New(complaints{notify: c.notify})
	var err error
	if c.tip, err = tip.Listen(config.TIP); err != nil {
		return nil, err
	}
	if c.room, err = room.New(c.tip, config.TIP, c.wake); err != nil {
		c.closeTIP()
		return nil, err
	}
	return c, nil
}

func (c *Console) closeTIP() {
	over, end := context.WithCancel(context.Background())
	end()
	c.tip.Serve(over)
}

func (c *Console) wake() {
	select {
	case c.woken <- struct{}{}:
	default:
	}
}

// notify shows a warning. It may be called from any goroutine.
func (c *Console) notify(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.notices = append(c.notices[max(len(c.notices)+1-maxBacklog, 0):], text)
	c.wake()
}

func (c *Console) takeNotices() (notices []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	notices, c.notices = c.notices, nil
	return notices
}

// Run serves the TIP under a screen, which it initializes and finishes, until
// the user quits or ctx is done. It returns what the user should then be told
// of where cards and listings are.
func (c *Console) Run(ctx context.Context, screen tcell.Screen) (farewell []string, err error) {
	defer c.room.Close()
	ctx, quit := context.WithCancel(ctx)
	defer quit()
	u, err := newUI(ctx, c, screen, quit)
	if err == nil {
		err = screen.Init()
	}
	if err != nil {
		c.closeTIP()
		return nil, err
	}
	defer func() { // after a panic too
		screen.Fini()
		quit()
		draft, draftErr := u.desk.leave()
		u.workers.Wait()
		farewell, err = append(u.account(), draft...), errors.Join(err, draftErr)
	}()
	u.workers.Go(func() { c.tip.Serve(ctx) })
	u.workers.Go(func() { c.room.Run(ctx) })
	return nil, u.run()
}

// A ui is the state of the screen.
type ui struct {
	*Console
	ctx    context.Context
	quit   func()
	screen tcell.Screen
	frame  canvas.Frame
	theme  theme
	holes  *holeTable

	workers         sync.WaitGroup
	commands, files chan func() // each has a worker, so its tasks keep their order
	results         chan func()

	panes   panes
	focus   pane
	zoomed  bool
	desk    *desk
	atDesk  bool
	dialog  dialog
	message message
	folder  string // where the picker was last

	pressed bool    // a mouse button is down
	pasted  *[]rune // while a paste is arriving
}

func newUI(ctx context.Context, c *Console, screen tcell.Screen, quit func()) (u *ui, err error) {
	u = &ui{
		Console: c, ctx: ctx, quit: quit, screen: screen, folder: ".",
		commands: make(chan func(), maxBacklog), files: make(chan func(), maxBacklog), results: make(chan func()),
	}
	if u.holes, err = newHoleTable(u.deckOptions(aFile)); err != nil {
		return nil, err
	}
	u.panes = newPanes(u)
	u.focus = u.panes.printer
	u.desk, err = newDesk(u)
	return u, err
}

func (u *ui) run() error {
	u.theme = themeFor(u.screen)
	u.screen.EnableMouse(tcell.MouseButtonEvents)
	u.screen.EnablePaste()
	events := make(chan tcell.Event, maxBacklog)
	u.workers.Go(func() { u.screen.ChannelEvents(events, u.ctx.Done()) })
	u.workers.Go(func() { u.work(u.commands) })
	u.workers.Go(func() { u.work(u.files) })
	for _, path := range u.config.Decks {
		u.load(choice{path: path})
	}
	u.desk.mentionDrafts()

	// While the clock runs the machines go unheard, and otherwise nothing ticks.
	clock, woken := time.NewTimer(0), (<-chan struct{})(nil)
	for u.draw(); ; {
		select {
		case <-u.ctx.Done():
			return nil
		case <-clock.C:
			woken = u.woken
			continue
		case <-woken:
			woken = nil
			clock.Reset(frameTime)
		case text := <-u.config.Notices:
			u.notify(text)
		case result := <-u.results:
			result()
		case event := <-events:
			if lost, ok := event.(*tcell.EventError); ok {
				return fmt.Errorf("the terminal has gone: %w", lost)
			}
			if u.handle(event); len(events) > 0 || u.pasted != nil {
				u.wake()
				continue
			}
		}
		u.draw()
	}
}

func (u *ui) work(tasks <-chan func()) {
	for {
		select {
		case task := <-tasks:
			task()
		case <-u.ctx.Done():
			return
		}
	}
}

// post has f called by the screen's goroutine.
func (u *ui) post(f func()) {
	select {
	case u.results <- f:
	case <-u.ctx.Done():
	}
}

// start gives a worker a task, whose outcome becomes the message.
func (u *ui) start(worker chan<- func(), task func() (string, error)) {
	select {
	case worker <- func() {
		text, err := task()
		u.post(func() { u.report(text, err) })
	}:
	default:
		u.complain(errors.New("too much is waiting to be done; try again in a moment"))
	}
}
