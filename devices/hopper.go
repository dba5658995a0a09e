package devices

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"tipsim/decks"
	"tipsim/internal/medium"
	"tipsim/internal/record"
	"tipsim/internal/safefile"
)

// scanTime is how often a hopper is looked into. Polling works on network
// shares too, which send no notice of changes.
const scanTime = 200 * time.Millisecond

// HopperOptions say how a hopper's files are read.
type HopperOptions struct {
	Decks decks.Options
	// Settle is how long a file must stay unchanged before it is taken.
	Settle time.Duration
	// Format is how the cards will travel. A deck that it cannot carry is rejected.
	Format record.Format
	// Changed, if set, is told what was changed in a deck.
	Changed func(deck string, changes decks.Changes)
}

// A Hopper is a folder of deck files, taken in the order they arrived. A deck
// leaves it only for the folder done or the folder rejected inside it.
type Hopper struct {
	dir  string
	opts HopperOptions

	mu      sync.Mutex
	queue   []*entry
	byName  map[string]*entry
	scanned time.Time
	loaded  chan struct{}
}

// An entry is a file in the hopper.
type entry struct {
	name  string
	info  fs.FileInfo
	ready time.Time // when it will have settled
	// taken is set while it is in the reader, and stays set if it could not be
	// moved away, so that it is not sent over and over.
	taken bool
}

// NewHopper returns the hopper in dir, which it makes if need be.
func NewHopper(dir string, opts HopperOptions) (*Hopper, error) {
	if err := prepareFolder(dir); err != nil {
		return nil, err
	}
	return &Hopper{dir: dir, opts: opts, byName: map[string]*entry{}, loaded: make(chan struct{}, 1)}, nil
}

// notADeck matches what editors, browsers and file managers leave about.
var notADeck = regexp.MustCompile(`(?i)^[.#]|^~\$|~$|\.(part|partial|filepart|tmp|swp|crdownload)$|^(thumbs\.db|desktop\.ini)$`)

func unchanged(a, b fs.FileInfo) bool {
	return a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
}

// scan brings the queue up to date, unless that was done a moment ago.
func (h *Hopper) scan() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if time.Since(h.scanned) < scanTime/2 {
		return nil
	}
	files, err := os.ReadDir(h.dir)
	if err != nil {
		return err
	}
	h.scanned = time.Now()
	present := make(map[string]*entry, len(files))
	var arrived []*entry
	for _, file := range files {
		if file.IsDir() || notADeck.MatchString(file.Name()) {
			continue
		}
		info, err := file.Info()
		if err != nil {
			continue // gone already
		}
		e := h.byName[file.Name()]
		if e == nil || e.taken && !unchanged(e.info, info) {
			e = &entry{name: file.Name()}
			arrived = append(arrived, e)
		}
		if e.info == nil || !unchanged(e.info, info) {
			e.info, e.ready = info, h.scanned.Add(h.opts.Settle)
		}
		present[e.name] = e
	}
	slices.SortFunc(arrived, func(a, b *entry) int { return compareNames(a.name, b.name) })
	h.queue = append(slices.DeleteFunc(h.queue, func(e *entry) bool { return present[e.name] != e }), arrived...)
	h.byName = present
	return nil
}

// compareNames orders names in any letter case, and deck2 before deck10.
func compareNames(a, b string) int {
	const digits = "0123456789"
	for x, y := strings.ToLower(a), strings.ToLower(b); x != "" && y != ""; {
		restX, restY := strings.TrimLeft(x, digits), strings.TrimLeft(y, digits)
		if restX == x || restY == y {
			restX, restY = x[1:], y[1:]
			if x[0] != y[0] {
				return cmp.Compare(x[0], y[0])
			}
		} else {
			m, n := strings.TrimLeft(x[:len(x)-len(restX)], "0"), strings.TrimLeft(y[:len(y)-len(restY)], "0")
			if order := cmp.Or(cmp.Compare(len(m), len(n)), cmp.Compare(m, n)); order != 0 {
				return order
			}
		}
		x, y = restX, restY
	}
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

func (h *Hopper) waiting() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.queue)
}

// Check reports whether the folder can be read.
func (h *Hopper) Check(context.Context) error { return h.scan() }

// NextDeck waits for a file that nobody is writing, and reads it through. If
// any card is faulty the file moves to rejected, and the error says why.
func (h *Hopper) NextDeck(ctx context.Context) (medium.Deck, error) {
	for {
		if err := h.scan(); err != nil {
			return nil, medium.Offline(err)
		}
		if e := h.take(); e != nil {
			if deck, err := h.open(ctx, e); !errors.Is(err, errUnsettled) {
				return deck, err
			}
			continue
		}
		select {
		case <-time.After(scanTime):
		case <-h.loaded:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// take returns the first file that has settled, if there is one.
func (h *Hopper) take() *entry {
	h.mu.Lock()
	defer h.mu.Unlock()
	now := time.Now()
	i := slices.IndexFunc(h.queue, func(e *entry) bool { return !e.ready.After(now) })
	if i < 0 {
		return nil
	}
	e := h.queue[i]
	copy(h.queue[1:], h.queue[:i])
	h.queue, e.taken = h.queue[1:], true
	return e
}

// putBack returns a file to the front of the hopper, to be taken after delay.
func (h *Hopper) putBack(e *entry, delay time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.byName[e.name] == e {
		e.taken, e.ready = false, time.Now().Add(delay)
		h.queue = slices.Insert(h.queue, 0, e)
	}
}

// forget makes the file of e's name a new arrival.
func (h *Hopper) forget(e *entry) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.byName[e.name] == e {
		delete(h.byName, e.name)
	}
}

// retire moves a file to a folder inside the hopper, and returns its new path.
// A file that was changed or replaced in the meantime is a new deck, and stays.
func (h *Hopper) retire(e *entry, folder string) (string, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	from, dir := filepath.Join(h.dir, e.name), filepath.Join(h.dir, folder)
	info, err := os.Lstat(from)
	if h.byName[e.name] != e || errors.Is(err, fs.ErrNotExist) || err == nil && !unchanged(info, e.info) {
		return "", nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	path, err := moveInto(dir, from, e.name)
	if err == nil {
		delete(h.byName, e.name)
	}
	return path, err
}

// reject moves a file to rejected, and writes the reason beside it.
func (h *Hopper) reject(e *entry, reason error) error {
	path, err := h.retire(e, "rejected")
	if path == "" {
		return err
	}
	note, err := createIn(filepath.Dir(path), filepath.Base(path)+".reason", ".txt")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(note, reason)
	return errors.Join(err, note.Close())
}

// load checks a copy of src and queues it, with no wait for it to settle.
func (h *Hopper) load(name string, src io.Reader) error {
	f, err := createIn(h.dir, ".loading", "")
	if err != nil {
		return err
	}
	if _, err = io.Copy(f, io.LimitReader(src, int64(maxDeckFile)+1)); err == nil {
		_, err = h.validate(context.Background(), f, name)
	}
	if err = cmp.Or(err, f.Sync(), f.Close()); err == nil {
		err = h.admit(f.Name(), name)
	}
	if err != nil {
		_ = os.Remove(f.Name())
		return err
	}
	select {
	case h.loaded <- struct{}{}:
	default:
	}
	return safefile.SyncDir(h.dir)
}

func (h *Hopper) admit(temp, name string) error {
	if name = cmp.Or(safefile.Name(filepath.Base(name)), "unnamed.deck"); notADeck.MatchString(name) {
		name += ".deck"
	}
	info, err := os.Lstat(temp)
	if err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	path, err := moveInto(h.dir, temp, name)
	if err != nil {
		return err
	}
	e := &entry{name: filepath.Base(path), info: info}
	h.queue, h.byName[e.name] = append(h.queue, e), e
	return nil
}
