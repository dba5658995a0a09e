// Package catalog keeps users' files, as the TSS/360 catalog of RFC 418 did:
// a tree of names for each user, with parts of it permitted to others.
//
// A name never becomes a path on disk. It is a key in an index, whose entry
// gives the number of the file that holds the data:
//
//	version    the format of all this, "1"
//	index.db   a bbolt bucket for each user: names, shares and permits
//	data/N     the bytes as they were sent, or the records, each after a header
//
// New data is synced before the index points at it, so after a crash a file is
// its old self or its new self. Only an append writes in place, and Open takes
// in whatever whole records it finds past the size that the index knows.
package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.etcd.io/bbolt"

	"tipsim/internal/ebcdic"
	"tipsim/internal/safefile"
	"tipsim/internal/units"
)

const version = 1

// The reasons for a refusal. Each comes wrapped with the name it concerns.
var (
	ErrNotFound = errors.New("not in the catalog")
	ErrExists   = errors.New("already in the catalog")
	ErrDenied   = errors.New("access denied")
	ErrName     = errors.New("not a valid name")
	ErrFolder   = errors.New("is a folder")
	ErrFile     = errors.New("is not a folder")
	ErrNotEmpty = errors.New("the folder is not empty")
	ErrBusy     = errors.New("is being written")
	ErrQuota    = errors.New("storage quota exceeded")
	ErrRecord   = errors.New("cannot be taken")
	ErrRestart  = errors.New("no such restart point")
)

// Options are a site's choices. The zero value has no quota.
type Options struct {
	CodePage   *ebcdic.CodePage
	Quota      func(user string) units.Size // asked at each write; 0 is no limit
	ShortNames bool                         // new names have at most 8 characters a level
}

// A Catalog holds the files of all users. It is safe for concurrent use.
type Catalog struct {
	opts  Options
	index *bbolt.DB
	data  *os.Root

	mu     sync.Mutex
	used   map[string]int64 // bytes by owner, those still being written included
	locks  map[place]chan struct{}
	cutOff map[string][]intermediate // by owner, oldest first
}

// Open opens the catalog in dir, creating it if need be, and repairs what a
// crash left behind.
func Open(dir string, opts Options) (*Catalog, error) {
	c, err := open(dir, opts)
	if err != nil {
		return nil, fmt.Errorf("catalog %s: %w", dir, err)
	}
	return c, nil
}

func open(dir string, opts Options) (*Catalog, error) {
	if err := checkVersion(dir); err != nil {
		return nil, err
	}
	opts.CodePage = cmp.Or(opts.CodePage, ebcdic.CP037)
	c := &Catalog{
		opts:   opts,
		used:   map[string]int64{},
		locks:  map[place]chan struct{}{},
		cutOff: map[string][]intermediate{},
	}
	dataDir, indexPath := filepath.Join(dir, "data"), filepath.Join(dir, "index.db")
	if err := os.MkdirAll(dataDir, 0o700); err != nil {
		return nil, err
	}
	// With a new index, repair would take every file for a leftover.
	if info, err := os.Stat(indexPath); err != nil || info.Size() == 0 {
		if files, _ := os.ReadDir(dataDir); len(files) > 0 {
			return nil, errors.New("index.db is missing or empty, but data is not: restore it from a backup")
		}
	}
	var err error
	if c.data, err = os.OpenRoot(dataDir); err != nil {
		return nil, err
	}
	if c.index, err = bbolt.Open(indexPath, 0o600, &bbolt.Options{Timeout: time.Second}); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot open index.db (is another server using it?): %w", err), c.data.Close())
	}
	if err := errors.Join(c.repair(), safefile.SyncDir(dir)); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// checkVersion comes before anything is written, so that a newer catalog is
// left as it is.
func checkVersion(dir string) error {
	path := filepath.Join(dir, "version")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return err
		}
		return safefile.Write(path, fmt.Appendln(nil, version), 0o600)
	}
	if err != nil {
		return err
	}
	switch found, err := strconv.Atoi(strings.TrimSpace(string(text))); {
	case err != nil || found < 1:
		return errors.New("its version file is damaged")
	case found > version:
		return fmt.Errorf("written by a newer tipsim (format %d; this one reads %d)", found, version)
	}
	return nil
}

// Close closes the catalog. Its files and writers must be closed first.
func (c *Catalog) Close() error { return errors.Join(c.index.Close(), c.data.Close()) }

// A View is the catalog as one user sees it.
//
// Names match without regard to case. A slash separates folders, and a period
// the levels of a qualified name. NAME(MEMBER) is MEMBER in the folder NAME.
type View struct {
	c    *Catalog
	user string
}

// User returns the view of the account with this canonical name.
func (c *Catalog) User(name string) View { return View{c, name} }

// Usage returns the storage that the user holds, and the quota or 0.
func (v View) Usage() (used, quota units.Size) {
	quota = v.c.quota(v.user)
	v.c.mu.Lock()
	defer v.c.mu.Unlock()
	return units.Size(v.c.used[v.user]), quota
}

func refuse(name string, why error) error { return fmt.Errorf("%s: %w", cmp.Or(name, "/"), why) }
