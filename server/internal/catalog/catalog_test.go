package catalog

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/units"
)

// A tester is a *testing.T or a *rapid.T.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
	Context() context.Context
}

func is(t tester, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func check(t tester, err error) { t.Helper(); is(t, err, nil) }

func equal[T comparable](t tester, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %#v, want %#v", got, want)
	}
}

func openIn(t *testing.T, dir string, quota units.Size) *Catalog {
	t.Helper()
	c, err := Open(dir, Options{Quota: func(string) units.Size { return quota }})
	check(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

var (
	image = Attributes{Form: Form{Code: Image}}
	byJob = JobAttributes(false, Layout{})
)

func codes(text string) []byte {
	b, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	return b
}

func store(t tester, v View, name, data string) {
	t.Helper()
	w, err := v.Create(t.Context(), name, image)
	check(t, err)
	_, err = w.ReadFrom(strings.NewReader(data))
	check(t, errors.Join(err, w.Commit()))
}

func appendRecords(t tester, v View, name string, attrs Attributes, texts ...string) *Writer {
	t.Helper()
	w, err := v.Append(t.Context(), name, attrs)
	check(t, err)
	for _, text := range texts {
		check(t, w.WriteRecord(codes(text)))
	}
	check(t, w.Flush())
	return w
}

// read gives a file as a job sees it, or the error.
func read(v View, name string) (text string) {
	in, err := v.OpenInput(name, 0)
	if err != nil {
		return err.Error()
	}
	defer in.Close()
	for {
		rec, err := in.ReadRecord()
		if errors.Is(err, io.EOF) {
			return text
		} else if err != nil {
			return text + err.Error()
		}
		text += ebcdic.CP037.Decode(ebcdic.TrimBlanks(rec)) + "|"
	}
}

func names(t tester, v View) (all string) {
	list, err := v.List("")
	check(t, err)
	for _, info := range list {
		all += info.Name + " "
	}
	return strings.TrimSpace(all)
}

func TestJobsReadFilesAsPeopleSaveThem(t *testing.T) {
	v := openIn(t, t.TempDir(), 0).User("ann")
	for name, data := range map[string]string{
		"unix":     "Café 1\n\nTWO\n",
		"dos":      "Caf\xE9 1\r\n\r\nTWO\r\n\x1A",
		"mac":      "Cafe\u0301 1\r\rTWO",
		"bom":      "\uFEFFCafé 1\n\nTWO\n",
		"utf16":    "\xFF\xFEC\x00a\x00f\x00\xE9\x00 \x001\x00\n\x00\n\x00T\x00W\x00O\x00",
		"cards":    string(codes(fmt.Sprintf("%-160s%-80s", "Café 1", "TWO"))),
		"flat":     fmt.Sprintf("Caf\xE9%-156s%-80s", " 1", "TWO"),
		"nl lines": string(codes("Café 1\u0085\u0085TWO\u0085")),
	} {
		store(t, v, name, data)
		equal(t, name+read(v, strings.ToUpper(name)), name+"Café 1||TWO|")
		check(t, appendRecords(t, v, name, byJob, fmt.Sprintf("%-80s", "é")).Commit())
		equal(t, name+read(v, name), name+"Café 1||TWO|é|")
	}
	stray := fmt.Sprintf("A\x00B%-76s\n", " IS TEXT, THOUGH 80 BYTES LONG")
	store(t, v, "stray", stray)
	equal(t, read(v, "stray"), strings.TrimSpace(stray)+"|")
	store(t, v, "snow", "ok\nab☃\n")
	if got := read(v, "snow"); !strings.Contains(got, "snow: record 2") || !strings.Contains(got, "column 3") {
		t.Error(got)
	}
}

func TestNames(t *testing.T) {
	for given, want := range map[string]string{
		"/a//b/../c/": "a/c", "../../x": "x", "LIB(PROG)": "LIB/PROG", "deck (1)": "deck (1)", "deck(2)": "deck(2)", "e\u0301": "é",
	} {
		got, err := clean(given)
		check(t, err)
		equal(t, got, want)
	}
	for _, bad := range []string{"a\nb", "a\x00", "\xFF", strings.Repeat("x", 256)} {
		_, err := clean(bad)
		is(t, err, ErrName)
	}
}

func TestRename(t *testing.T) {
	v := openIn(t, t.TempDir(), 0).User("ann")
	store(t, v, "lib/sub/a", "A")
	store(t, v, "lib.old", "B")
	is(t, v.Rename("lib", "lib/sub/lib"), ErrName)
	is(t, v.Rename("/", "top"), ErrName)
	is(t, v.Rename("lib", "lib.old/x"), ErrFile)
	check(t, v.Rename("lib", "LIB"))
	check(t, v.Rename("lib", "new/Lib"))
	equal(t, names(t, v), "lib.old new new/Lib new/Lib/sub new/Lib/sub/a")
	w := appendRecords(t, v, "new/lib/sub/a", byJob)
	defer w.Discard()
	is(t, v.Rename("new", "other"), ErrBusy)
	_, err := v.Delete("new/lib/sub/a")
	is(t, err, ErrBusy)
}

func TestReaderKeepsWhatItOpened(t *testing.T) {
	v := openIn(t, t.TempDir(), 0).User("ann")
	store(t, v, "f", "old")
	f, err := v.Open("f")
	check(t, err)
	defer f.Close()
	check(t, appendRecords(t, v, "f", byJob, "more").Commit())
	store(t, v, "f", "new")
	got, err := io.ReadAll(f.Bytes())
	check(t, err)
	equal(t, string(got), "old")
}

func TestAppendsTakeTurns(t *testing.T) {
	v := openIn(t, t.TempDir(), 0).User("ann")
	var writers sync.WaitGroup
	for range 4 {
		writers.Go(func() { check(t, appendRecords(t, v, "log", byJob, "A", "B").Commit()) })
	}
	writers.Wait()
	equal(t, read(v, "log"), strings.Repeat("A|B|", 4))
}

// A copy of the folder is what a crash would leave at that moment.
func TestCrash(t *testing.T) {
	dir, after := t.TempDir(), t.TempDir()
	v := openIn(t, dir, 0).User("ann")
	store(t, v, "stored", "OLD\n")
	check(t, appendRecords(t, v, "appended", byJob, "OLD").Commit())
	replacing, err := v.Create(t.Context(), "stored", byJob)
	check(t, err)
	defer replacing.Discard()
	check(t, errors.Join(replacing.WriteRecord(codes("NEW")), replacing.Flush()))
	defer appendRecords(t, v, "new", byJob, "NEW").Discard()
	appending := appendRecords(t, v, "appended", byJob, "WHOLE", "TORN")
	defer appending.Discard()
	check(t, os.CopyFS(after, os.DirFS(dir)))
	check(t, os.Truncate(filepath.Join(after, "data", appending.entry.Data.String()), appending.Size()-1))

	v = openIn(t, after, 0).User("ann")
	check(t, appendRecords(t, v, "appended", byJob, "NEXT").Commit())
	equal(t, names(t, v)+": "+read(v, "appended")+read(v, "stored"), "appended stored: OLD|WHOLE|NEXT|OLD|")
	files, err := os.ReadDir(filepath.Join(after, "data"))
	check(t, err)
	equal(t, len(files), 2)
	used, _ := v.Usage()
	equal(t, used, 4+3*recordHeader+12)
}

func snapshot(t *testing.T, dir string) (all string) {
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		data, _ := os.ReadFile(filepath.Join(dir, name))
		all += name + string(data)
		return err
	}))
	return all
}

func TestRefusedUntouched(t *testing.T) {
	for want, spoil := range map[string]func(dir string) error{
		"newer tipsim":        func(dir string) error { return os.WriteFile(filepath.Join(dir, "version"), []byte("2\n"), 0o600) },
		"index.db is missing": func(dir string) error { return os.Remove(filepath.Join(dir, "index.db")) },
	} {
		dir := t.TempDir()
		c := openIn(t, dir, 0)
		store(t, c.User("ann"), "f", "data")
		check(t, errors.Join(c.Close(), spoil(dir)))
		before := snapshot(t, dir)
		if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), want) || snapshot(t, dir) != before {
			t.Errorf("%s: got %v, or the catalog was changed", want, err)
		}
	}
}

// testdata/version1 was written by the first release, and must always open.
func TestOpensVersion1(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/version1")))
	c := openIn(t, dir, 0)
	equal(t, read(c.User("ann"), "CLASS.TEXT")+read(c.User("bob"), "LAB(CARDS)"), "ONE|TWO|A|B|")
	_, err := c.User("bob").Append(t.Context(), "LAB.TEXT", image)
	is(t, err, ErrDenied)
}

func TestLinkIsNotFollowed(t *testing.T) {
	dir := t.TempDir()
	c := openIn(t, dir, 0)
	w := appendRecords(t, c.User("ann"), "f", byJob)
	check(t, w.Commit())
	path := filepath.Join(dir, "data", w.entry.Data.String())
	check(t, os.Remove(path))
	if err := os.Symlink(filepath.Join(dir, "index.db"), path); err != nil {
		t.Skip(err)
	}
	_, err := c.User("ann").Open("f")
	is(t, err, errDamaged)
	_, err = c.User("ann").Append(t.Context(), "f", byJob)
	is(t, err, errDamaged)
}

func TestIntermediateGivesWayToTheQuota(t *testing.T) {
	v := openIn(t, t.TempDir(), 100).User("ann")
	w := appendRecords(t, v, "f", byJob, strings.Repeat("x", record.CardColumns))
	at, _ := w.Mark()
	check(t, w.Abort())
	store(t, v, "g", strings.Repeat("y", 100))
	_, err := v.Resume(t.Context(), "f", byJob, at, true)
	is(t, err, ErrRestart)
}

func TestSharesAreNotPassedOn(t *testing.T) {
	c := openIn(t, t.TempDir(), 0)
	ann, bob, cy := c.User("ann"), c.User("bob"), c.User("cy")
	store(t, ann, "f", "ann's")
	check(t, errors.Join(ann.Permit("f", Unlimited, "bob"), bob.Share("g", "ann", "f")))
	check(t, errors.Join(bob.Permit("/", Unlimited, "cy"), cy.Share("bob", "bob", "/")))
	_, err := cy.Open("bob/g")
	is(t, err, ErrDenied)
	equal(t, names(t, cy), "bob")
}

// After any history of permits, withdrawing a level ends the user's access to
// all that it covers, and changes nobody's access to anything else.
func TestWithdraw(t *testing.T) {
	c := openIn(t, t.TempDir(), 0)
	c.index.NoSync = true
	ann, all := c.User("ann"), []string{"", "a", "a.b", "a.b/c", "a.d", "ab"}
	store(t, ann, "a.b/c", "")
	store(t, ann, "a.d", "")
	store(t, ann, "ab", "")
	level, user := rapid.SampledFrom(all), rapid.SampledFrom([]string{"bob", "cy", Everyone})
	table := func(t *rapid.T) map[[2]string]Access {
		m := map[[2]string]Access{}
		check(t, c.view(func(tx *txn) error {
			for _, name := range all {
				for _, who := range []string{"bob", "cy", "di"} {
					m[[2]string{who, name}] = tx.access(who, place{"ann", name})
				}
			}
			return nil
		}))
		return m
	}
	rapid.Check(t, func(t *rapid.T) {
		_ = ann.Withdraw("", Everyone)
		for range 6 {
			check(t, ann.Permit(level.Draw(t, "level"), Access(rapid.IntRange(1, 3).Draw(t, "access")), user.Draw(t, "user")))
			if rapid.Bool().Draw(t, "again") {
				continue
			}
			from, who, want := level.Draw(t, "from"), user.Draw(t, "who"), table(t)
			_ = ann.Withdraw(from, who) // there may be nothing to withdraw
			for key, got := range table(t) {
				if covers(from, key[1]) && (who == Everyone || who == key[0]) {
					want[key] = NoAccess
				}
				equal(t, fmt.Sprint(key, got), fmt.Sprint(key, want[key]))
			}
		}
	})
}

// The catalog holds what a map would, and charges for just that.
func TestAgainstAMap(t *testing.T) {
	c := openIn(t, t.TempDir(), 0)
	c.index.NoSync = true
	users := 0
	rapid.Check(t, func(t *rapid.T) {
		users++
		v, model := c.User(fmt.Sprint("user", users)), map[string]string{}
		for range 5 {
			name := rapid.SampledFrom([]string{"A", "B"}).Draw(t, "name")
			old, exists := model[name]
			switch step := rapid.SampledFrom([]string{"commit", "abort", "discard", "delete"}).Draw(t, "step"); step {
			case "delete":
				_, err := v.Delete(name)
				equal(t, err == nil, exists)
				delete(model, name)
			case "discard":
				appendRecords(t, v, name, byJob, "lost").Discard()
			case "abort":
				if check(t, appendRecords(t, v, name, byJob, "x").Abort()); exists {
					model[name] = old + "x|"
				}
			default:
				check(t, appendRecords(t, v, name, byJob, "y").Commit())
				model[name] = old + "y|"
			}
		}
		var size units.Size
		for name, text := range model {
			equal(t, read(v, name), text)
			size += units.Size(len(text) / 2 * (1 + recordHeader))
		}
		used, _ := v.Usage()
		equal(t, used, size)
		equal(t, len(strings.Fields(names(t, v))), len(model))
	})
}
