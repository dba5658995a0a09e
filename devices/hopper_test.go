package devices

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"tipsim/internal/medium"
	"tipsim/internal/record"
)

// A folder is a hopper or stacker under test.
type folder struct {
	*testing.T
	dir string
}

func (f folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) path(name string) string { return filepath.Join(f.dir, filepath.FromSlash(name)) }

func (f folder) put(name, content string) {
	f.Helper()
	f.must(os.WriteFile(f.path(name), []byte(content), 0o666))
}

func (f folder) read(name string) string {
	f.Helper()
	content, err := os.ReadFile(f.path(name))
	f.must(err)
	return string(content)
}

func (f folder) holds(want ...string) {
	f.Helper()
	var got []string
	f.must(filepath.WalkDir(f.dir, func(path string, d os.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			got = append(got, filepath.ToSlash(path[len(f.dir)+1:]))
		}
		return err
	}))
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		f.Errorf("the folder holds %q, want %q", got, want)
	}
}

type hopperRig struct {
	folder
	*Reader
}

func withHopper(t *testing.T, f func(hopperRig)) {
	synctest.Test(t, func(t *testing.T) {
		h := hopperRig{folder: folder{t, t.TempDir()}}
		hopper, err := NewHopper(h.dir, HopperOptions{Settle: time.Second, Format: record.Format{Coding: record.Coding{Transmission: record.T}}})
		h.must(err)
		h.Reader = NewReader(hopper)
		go h.Run(t.Context())
		f(h)
	})
}

// put first lets a scan that is due at this instant finish, so that files put
// together are seen together.
func (h hopperRig) put(name, content string) {
	h.Helper()
	synctest.Wait()
	h.folder.put(name, content)
}

// next returns the next deck, or nil if none comes within limit.
func (h hopperRig) next(limit time.Duration) medium.Deck {
	ctx, cancel := context.WithCancel(h.Context())
	h.Cleanup(cancel)
	defer time.AfterFunc(limit, cancel).Stop()
	deck, _ := h.NextDeck(ctx)
	return deck
}

// drain reads decks until the hopper is empty, and returns their cards.
func (h hopperRig) drain() string {
	h.Helper()
	var all []string
	for deck := h.next(5 * time.Second); deck != nil; deck = h.next(5 * time.Second) {
		cards, err := readAll(deck)
		h.must(err)
		h.must(deck.Done())
		all = append(all, cards...)
	}
	return strings.Join(all, " ")
}

func (h hopperRig) gives(want string) {
	h.Helper()
	if got := h.drain(); got != want {
		h.Errorf("read %q, want %q", got, want)
	}
}

func TestDecksGoInOrderOfArrivalAndThenOfName(t *testing.T) {
	withHopper(t, func(h hopperRig) {
		want(h.T, h.Panel, Empty, 0)
		h.put("z", "Z\n")
		time.Sleep(time.Second)
		for _, name := range []string{"job10", "Job2", "a", ".hidden", "b.part", "a~", "Thumbs.db"} {
			h.put(name, name)
		}
		time.Sleep(time.Second)
		if want(h.T, h.Panel, Ready, 0); h.Status().Waiting != 4 {
			h.Errorf("%d decks are waiting", h.Status().Waiting)
		}
		h.gives("Z a Job2 job10")
		h.put("a", "AGAIN")
		h.gives("AGAIN")
		h.holds("done/z", "done/a", "done/a-2", "done/Job2", "done/job10", ".hidden", "b.part", "a~", "Thumbs.db")
		want(h.T, h.Panel, Empty, 1)
	})
}

func TestAGrowingFileIsNotTaken(t *testing.T) {
	withHopper(t, func(h hopperRig) {
		go func() {
			for n := 1; n <= 8; n++ {
				h.put("slow", strings.Repeat("X\n", n))
				time.Sleep(700 * time.Millisecond)
			}
		}()
		if deck := h.next(time.Minute); deck.Len() != 8 {
			h.Errorf("it was taken with %d cards", deck.Len())
		}
	})
}

func TestAFileThatIsOpenForWritingIsNotTaken(t *testing.T) {
	if runtime.GOOS != "linux" && runtime.GOOS != "windows" {
		t.Skip("this system does not say who is writing")
	}
	withHopper(t, func(h hopperRig) {
		f, err := os.Create(h.path("a"))
		h.must(err)
		_, err = f.WriteString("HALF\n")
		h.must(err)
		h.put("b", "OTHER\n")
		h.gives("OTHER")
		_, err = f.WriteString("WHOLE\n")
		h.must(err)
		h.must(f.Close())
		h.gives("HALF WHOLE")
	})
}

func TestFaultyDecksAreRejectedWhole(t *testing.T) {
	for content, reason := range map[string]string{
		"GOOD\n" + strings.Repeat("X", 81):       "card 2, column 81",
		"GOOD\nA\u2014B\n":                       "card 2, column 2",
		"":                                       "no cards",
		"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n":          "PDF",
		"GOOD\n/*LOGON H U secret\n":             "card 2: a /*LOGON card must be the first",
		string(card("A")) + string(card("AB\r")): "card 2, column 3: code 0D cannot travel",
	} {
		withHopper(t, func(h hopperRig) {
			h.put("1.deck", content)
			h.put("2.deck", "NEXT\n")
			h.gives("NEXT")
			h.holds("rejected/1.deck", "rejected/1.deck.reason.txt", "done/2.deck")
			if got := h.read("rejected/1.deck.reason.txt"); !strings.Contains(got, reason) || strings.Contains(got, "secret") {
				h.Errorf("the reason is %q, want %q", got, reason)
			}
			if h.read("rejected/1.deck") != content {
				h.Error("the deck was changed")
			}
		})
	}
}

func TestAHugeFileIsRejectedUnread(t *testing.T) {
	withHopper(t, func(h hopperRig) {
		h.put("image", "")
		h.must(os.Truncate(h.path("image"), int64(maxDeckFile)+1))
		if h.gives(""); !strings.Contains(h.read("rejected/image.reason.txt"), "2GiB") {
			h.Error("the reason does not give the limit")
		}
	})
}

func TestALinkIsRejected(t *testing.T) {
	withHopper(t, func(h hopperRig) {
		h.put(".private", "SECRET\n")
		if err := os.Symlink(h.path(".private"), h.path("link")); err != nil {
			h.Skip(err)
		}
		h.gives("")
		h.holds(".private", "rejected/link", "rejected/link.reason.txt")
	})
}

func TestAReturnedDeckComesFirst(t *testing.T) {
	withHopper(t, func(h hopperRig) {
		h.put("a", "A1\nA2\n")
		h.put("b", "B\n")
		deck := h.next(time.Minute)
		_, err := deck.ReadRecord()
		h.must(err)
		deck.Return()
		h.gives("A1 A2 B")
	})
}

func TestADeckChangedInTheReaderIsReadAgain(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open deck cannot be changed")
	}
	withHopper(t, func(h hopperRig) {
		h.put("a", "OLD\n")
		deck := h.next(time.Minute)
		h.put("a", "OLD\nMORE\n")
		_, err := readAll(deck)
		if err == nil {
			h.Fatal("it passed for whole")
		}
		h.must(deck.Reject(err))
		h.gives("OLD MORE")

		h.put("b", "FIRST\n")
		deck = h.next(time.Minute)
		old, err := os.Stat(h.path("b"))
		h.must(err)
		h.put(".new", "OTHER\n")
		h.must(os.Chtimes(h.path(".new"), old.ModTime(), old.ModTime()))
		h.must(os.Rename(h.path(".new"), h.path("b")))
		h.must(deck.Done())
		h.gives("OTHER")
	})
}

func TestADeckThatCannotBeMovedIsSentOnce(t *testing.T) {
	withHopper(t, func(h hopperRig) {
		h.put("a", "A\n")
		deck := h.next(time.Minute)
		h.put("done", "") // a file, in the folder's way
		if deck.Done() == nil || h.Status().Fault == nil {
			h.Error("no fault was shown")
		}
		h.gives("")
		h.read("a")
	})
}

func TestAMissingHopperIsOffline(t *testing.T) {
	withHopper(t, func(h hopperRig) {
		h.must(os.Remove(h.dir))
		h.gives("")
		want(h.T, h.Panel, Offline, 0)
		h.must(os.Mkdir(h.dir, 0o777))
		h.put("a", "A\n")
		h.gives("A")
	})
}

func TestLoad(t *testing.T) {
	withHopper(t, func(h hopperRig) {
		h.must(h.Load("/else/where/my deck.tmp", strings.NewReader("A\n")))
		h.must(h.Load("", strings.NewReader("B\n")))
		if err := h.Load("bad", strings.NewReader("\u2014")); err == nil || !strings.Contains(err.Error(), "bad: card 1") {
			h.Errorf("a faulty deck gave %v", err)
		}
		deck := h.next(time.Millisecond)
		if deck == nil {
			h.Fatal("a loaded deck had to settle")
		}
		deck.Return()
		h.gives("A B")
		h.holds("done/my_deck.tmp.deck", "done/unnamed.deck")
	})
}

func TestRejectionNamesTheDeckOnce(t *testing.T) {
	for _, reason := range []string{"a.f: card 3: bad", "card 3: bad"} {
		err := &rejectError{"a.f", errors.New(reason)}
		if got, want := err.Error(), "a.f was rejected: card 3: bad"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
