package devices

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"tipsim/decks"
	"tipsim/devices/paper"
	"tipsim/internal/carriage"
	"tipsim/internal/medium"
)

func startListing(f folder, job, line string) medium.LineOutput {
	f.Helper()
	sink, err := NewPaperStacker(f.dir, paper.Text, paper.Config{})
	f.must(err)
	out, err := sink.OpenLines(f.Context(), job)
	f.must(err)
	f.must(out.WriteLine(carriage.Line{Control: ' ', Text: []byte(line)}))
	return out
}

func TestAFileHasItsNameOnlyWhenWhole(t *testing.T) {
	f := folder{t, t.TempDir()}
	out := startListing(f, "JOB1", "FIRST")
	if f.must(out.Flush()); !strings.HasPrefix(f.read("JOB1.txt.part"), "FIRST") {
		t.Error("the listing cannot be followed")
	}
	out.Abort()
	f.holds("JOB1.txt.incomplete")
	for _, line := range []string{"SECOND", "THIRD"} {
		f.must(startListing(f, "JOB1", line).Commit())
	}
	f.holds("JOB1.txt.incomplete", "JOB1.txt", "JOB1-2.txt")
	if got := f.read("JOB1.txt.incomplete") + f.read("JOB1.txt") + f.read("JOB1-2.txt"); got != "FIRST\nSECOND\nTHIRD\n" {
		t.Errorf("the files hold %q", got)
	}
}

func TestAFileThatTheDiskRefusedIsRemoved(t *testing.T) {
	f := folder{t, t.TempDir()}
	out := startListing(f, "JOB1", "TEXT")
	f.must(out.(listingFile).file.file.Close())
	if out.Commit() == nil {
		t.Error("it was confirmed")
	}
	out.Abort()
	f.holds()
}

func TestAStackerThatWasClearedAwayIsMadeAgain(t *testing.T) {
	f := folder{t, t.TempDir()}
	sink, err := NewCardStacker(f.path("disk/cards"), decks.Options{})
	f.must(err)
	f.must(os.RemoveAll(f.path("disk")))
	_, err = sink.OpenCards(t.Context(), "A")
	if fault, ok := errors.AsType[*medium.Fault](err); !ok || !fault.Offline {
		t.Errorf("with its disk gone it gave %v", err)
	}
	f.must(os.Mkdir(f.path("disk"), 0o777))
	out, err := sink.OpenCards(t.Context(), "A")
	f.must(err)
	f.must(out.Commit())
	f.holds("disk/cards/A.txt")
}

func TestNamesFromTheNetworkStayInTheFolder(t *testing.T) {
	f := folder{t, t.TempDir()}
	for _, job := range []string{"../../x", "-rf $A`b`\x1b", strings.Repeat("é", 300)} {
		f.must(startListing(f, job, "X").Commit())
	}
	f.holds("_.._x.txt", "rf__A_b__.txt", strings.Repeat("é", 100)+".txt")
}

func TestClaimFindsTheNextNumberInFewTries(t *testing.T) {
	f := folder{t, t.TempDir()}
	f.put("a.txt", "")
	for n := 2; n < 70; n++ {
		tries := 0
		path, err := claim(f.dir, "a", ".txt", func(path string) error {
			tries++
			file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o666)
			if err != nil {
				return err
			}
			return file.Close()
		})
		if f.must(err); path != f.path(fmt.Sprintf("a-%d.txt", n)) || tries != 2 {
			t.Fatalf("file %d is %s after %d tries", n, path, tries)
		}
	}
}

func TestAPunchKeepsEveryCard(t *testing.T) {
	anyCard := rapid.OneOf(
		rapid.SliceOfN(rapid.Byte(), 80, 80),
		rapid.Map(rapid.SampledFrom([]string{"", "TEXT", "~", "~eof", "~raw0000", "A\tB", "\x1a", "%PDF-1.4", "H80"}), card),
	)
	root := t.TempDir()
	rapid.Check(t, func(rt *rapid.T) {
		dir, _ := os.MkdirTemp(root, "") //nolint:usetesting // one for each draw
		f := folder{t, dir}
		format := rapid.SampledFrom([]decks.Format{"", decks.EBCDIC, decks.Bin, decks.CBN, decks.Octal, decks.H80}).Draw(rt, "format")
		cards := rapid.SliceOfN(anyCard, 1, 4).Draw(rt, "cards")
		sink, err := NewCardStacker(dir, decks.Options{Format: format})
		f.must(err)
		out, err := sink.OpenCards(t.Context(), "")
		f.must(err)
		for _, c := range cards {
			f.must(out.WriteRecord(c))
		}
		f.must(out.Commit())

		names, _ := filepath.Glob(f.path("cards-*"))
		back, err := decks.NewReader(strings.NewReader(f.read(filepath.Base(names[0]))), "cards", decks.Options{Format: format})
		if err != nil {
			rt.Fatal(err)
		}
		var got [][]byte
		for c, err := back.ReadRecord(); err == nil; c, err = back.ReadRecord() {
			got = append(got, bytes.Clone(c))
		}
		if !slices.EqualFunc(got, cards, bytes.Equal) {
			rt.Fatalf("read back %x", got)
		}
	})
}
