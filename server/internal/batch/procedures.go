package batch

import (
	"bytes"
	"embed"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"sync"

	"tipsim/decks"
	"tipsim/internal/ebcdic"
	"tipsim/server/internal/batch/jcl"
)

//go:embed procs/*.jcl
var standardProcs embed.FS

// A library finds catalogued procedures. The site's come first, and are read
// for each call so that they can be edited while the server runs.
type library struct {
	dir      string
	page     *ebcdic.CodePage
	standard sync.Map // of *jcl.Procedure, by name
}

func (l *library) find(name string) (*jcl.Procedure, error) {
	if l.dir != "" {
		if proc, err := l.read(os.DirFS(l.dir), ".", name); proc != nil || err != nil {
			return proc, err
		}
	}
	if proc, ok := l.standard.Load(name); ok {
		return proc.(*jcl.Procedure), nil
	}
	proc, err := l.read(standardProcs, "procs", name)
	if proc == nil && err == nil {
		err = fmt.Errorf("procedure %s not found; to run a program, write PGM=%[1]s", name)
	}
	if err != nil {
		return nil, err
	}
	l.standard.Store(name, proc)
	return proc, nil
}

// read returns nil if the folder has no file NAME or NAME.jcl, in any case.
func (l *library) read(files fs.FS, dir, name string) (*jcl.Procedure, error) {
	entries, err := fs.ReadDir(files, dir)
	if err != nil {
		return nil, fmt.Errorf("the site's procedures cannot be read: %w", err)
	}
	i := slices.IndexFunc(entries, func(e fs.DirEntry) bool {
		return !e.IsDir() && strings.TrimSuffix(strings.ToUpper(e.Name()), ".JCL") == name
	})
	if i < 0 {
		return nil, nil
	}
	proc, err := l.parse(files, path.Join(dir, entries[i].Name()))
	if err != nil {
		return nil, fmt.Errorf("procedure %s is faulty: %w", name, err)
	}
	return proc, nil
}

func (l *library) parse(files fs.FS, name string) (*jcl.Procedure, error) {
	file, err := files.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	deck, err := decks.NewReader(file, name, decks.Options{CodePage: l.page.String()})
	if err != nil {
		return nil, err
	}
	var cards []byte
	if err := each(deck, func(card []byte) error { cards = append(cards, card...); return nil }); err != nil {
		return nil, err
	}
	return jcl.ParseProcedure(io.NewSectionReader(bytes.NewReader(cards), 0, int64(len(cards))), l.page)
}
