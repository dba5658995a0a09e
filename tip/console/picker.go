package console

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"tipsim/decks"
	"tipsim/tip/console/internal/canvas"
)

// maxEntries is how much of a folder is listed. Any other file can be typed.
const maxEntries = 20_000

// A choice is a line of the picker.
type choice struct {
	name, note string
	path       string // empty for a sample
	kind       choiceKind
}

type choiceKind int

const (
	aFile choiceKind = iota
	aFolder
	aSample
	aDraft
)

// A picker chooses a deck from the samples or a folder. What is typed narrows
// the list, or with a slash in it is a path.
type picker struct {
	*ui
	title  string
	fixed  []choice // come before the files
	choose func(choice)

	line          field
	listed        string // the folder that files are of
	files, shown  []choice
	fault         error
	at, top, rows int
}

func (u *ui) pick(title string, drafts []choice, choose func(choice)) {
	p := &picker{ui: u, title: title, fixed: drafts, choose: choose}
	for _, s := range decks.Samples() {
		sample := choice{name: s.Name, note: s.Description, kind: aSample}
		if s.Name == decks.DefaultSample {
			p.fixed = slices.Insert(p.fixed, len(drafts), sample)
		} else {
			p.fixed = append(p.fixed, sample)
		}
	}
	p.narrow()
	u.dialog = p
}

// expand makes a typed path, which may start with ~, relative to folder.
func expand(folder, path string) string {
	if rest, ok := strings.CutPrefix(filepath.ToSlash(path)+"/", "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(folder, path)
}

func absolute(path string) string {
	abs, _ := filepath.Abs(path)
	return cmp.Or(abs, path)
}

func listFolder(folder string) ([]choice, error) {
	files := []choice{{name: "../", path: filepath.Dir(absolute(folder)), kind: aFolder}}
	dir, err := openOrdinary(folder, os.FileInfo.IsDir)
	if err != nil {
		return files, err
	}
	defer dir.Close()
	entries, err := dir.ReadDir(maxEntries)
	for _, e := range entries {
		c := choice{name: e.Name(), path: filepath.Join(folder, e.Name())}
		if e.IsDir() || e.Type()&os.ModeSymlink != 0 && isFolder(c.path) {
			c.name, c.kind = c.name+"/", aFolder
		}
		files = append(files, c)
	}
	slices.SortFunc(files[1:], func(a, b choice) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(strings.ToLower(a.name), strings.ToLower(b.name)))
	})
	if len(entries) == maxEntries {
		err = fmt.Errorf("only %s files are listed; type the whole name of another", figures(maxEntries))
	} else if errors.Is(err, io.EOF) {
		err = nil
	}
	return files, err
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// narrow lists what matches the text typed, with a file of just that name first.
func (p *picker) narrow() {
	dir, part := filepath.Split(p.line.String())
	if folder := expand(p.folder, dir); folder != p.listed {
		p.listed = folder
		p.files, p.fault = listFolder(folder)
	}
	all := p.files
	if dir == "" && p.folder == "." {
		all = slices.Concat(p.fixed, p.files)
	} else if dir == "" {
		all = slices.Concat(p.files, p.fixed)
	}
	p.shown, p.at, p.top = nil, 0, 0
	for _, c := range all {
		hidden := c.name[0] == '.' && c.name != "../" && !strings.HasPrefix(part, ".")
		if strings.TrimSuffix(c.name, "/") == part {
			p.shown = slices.Insert(p.shown, 0, c)
		} else if !hidden && strings.Contains(strings.ToLower(c.name), strings.ToLower(part)) {
			p.shown = append(p.shown, c)
		}
	}
}

func (p *picker) bindings() []binding {
	return []binding{
		{keys: "Enter", hint: "choose", do: p.accept},
		{keys: "↓", hint: "down", do: func() { p.move(1) }},
		{keys: "↑", hint: "up", do: func() { p.move(-1) }},
		{keys: "PgDn", do: func() { p.move(p.rows) }},
		{keys: "PgUp", do: func() { p.move(-p.rows) }},
		{keys: "Tab", hint: "complete", do: p.complete},
		{keys: "Esc", hint: "never mind", do: p.closeDialog},
	}
}

func (p *picker) typed(key *tcell.EventKey) {
	p.complain(p.line.typed(key))
	p.narrow()
}

func (p *picker) paste(text string) {
	p.complain(p.line.paste(strings.Trim(text, "'\" \n"))) // as a file dropped on a terminal arrives
	p.narrow()
}

func (p *picker) move(by int) { p.at = max(min(p.at+by, len(p.shown)-1), 0) }

func (p *picker) complete() {
	if len(p.shown) > 0 {
		dir, _ := filepath.Split(p.line.String())
		p.line = newField(dir + p.shown[p.at].name)
		p.narrow()
	}
}

func (p *picker) accept() {
	c := choice{path: expand(p.folder, p.line.String())}
	if len(p.shown) > 0 {
		c = p.shown[p.at]
	}
	if c.kind == aFolder {
		p.folder, p.line = c.path, field{}
		p.narrow()
		return
	}
	p.closeDialog()
	p.choose(c)
}

func (p *picker) draw(c canvas.Canvas) {
	c = p.drawBox(c, p.title, max(dialogWidth, min(c.W-4, 96)), min(c.H-2, 26))
	if p.line.draw(c.Row(0), on(p.theme.strong, p.theme.dialog)); len(p.line.text) == 0 {
		c.Text(1, 0, on(p.theme.faint, p.theme.dialog), "type part of a name, or a path")
	}
	c.Row(1).Fill('─', on(p.theme.faint, p.theme.dialog))
	c.Text(1, 1, on(p.theme.faint, p.theme.dialog), " "+canvas.Tail(absolute(p.listed), c.W-4)+" ")
	_, list := c.CutTop(2)
	if p.fault != nil {
		list, c = list.CutTop(list.H - 1)
		c.Text(0, 0, on(p.theme.bad, p.theme.dialog), p.fault.Error())
	}
	p.rows = max(list.H, 1)
	p.top = min(max(p.top, p.at+1-p.rows), p.at)
	for y, entry := range p.shown[p.top:min(p.top+p.rows, len(p.shown))] {
		p.drawChoice(list.Row(y), entry, p.top+y == p.at)
	}
	list.OnMouse(func(m canvas.Mouse) {
		if p.move(m.Wheel * wheelRows); m.Wheel == 0 && p.top+m.Y < len(p.shown) {
			p.at = p.top + m.Y
			p.accept()
		}
	})
}

var choiceLabels = map[choiceKind]string{aFile: "file", aFolder: "folder", aSample: "sample", aDraft: "unsaved"}

func (p *picker) drawChoice(c canvas.Canvas, entry choice, selected bool) {
	ground := p.theme.dialog
	if selected {
		ground = p.theme.focused
	}
	c.Fill(' ', ground)
	label := p.theme.faint
	if entry.kind >= aSample {
		label = p.theme.warn
	}
	c.Text(1, 0, on(label, ground), choiceLabels[entry.kind])
	x := c.Text(9, 0, ground.Bold(true), entry.name)
	c.Text(max(x+2, 18), 0, ground, entry.note)
}
