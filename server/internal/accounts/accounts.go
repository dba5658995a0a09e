// Package accounts keeps who may log on, in one file that a running server
// reads again whenever it changes.
package accounts

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"tipsim/internal/safefile"
	"tipsim/internal/units"
)

const formatVersion = 1

// An Account is a user of the site.
type Account struct {
	Name     string `json:"name"`
	FullName string `json:"full_name,omitempty"`
	Operator bool   `json:"operator,omitempty"`
	Limits   Limits `json:"limits,omitzero"`
}

// Limits are an account's own. A zero leaves the site's limit in force.
type Limits struct {
	Jobs    int           `json:"jobs,omitempty"`    // in the spool at once
	Time    time.Duration `json:"time,omitempty"`    // of CPU, a job
	Lines   int64         `json:"lines,omitempty"`   // of output, a job
	Storage units.Size    `json:"storage,omitempty"` // in the spool, and again in the catalog
}

type entry struct {
	Account
	Hash string `json:"hash"`
}

type file struct {
	Version  int     `json:"version"`
	Accounts []entry `json:"accounts"`
}

// A Store is the accounts of one site.
type Store struct {
	path   string // empty if there is no file
	brake  brake
	hasher hasher

	mu      sync.Mutex
	always  bool
	loaded  fs.FileInfo
	entries map[string]entry // replaced, never changed
}

// Open reads the accounts in dir. There need be none.
func Open(dir string) (*Store, error) {
	s := &Store{path: filepath.Join(dir, "accounts.json"), hasher: newHasher()}
	_, err := s.current()
	return s, err
}

// Only returns a store, in memory, with one account.
func Only(owner Applicant) (*Store, error) {
	name, err := CanonicalName(owner.Name)
	if err != nil {
		return nil, err
	}
	owner.Name = name
	const unhashed = "-" // nothing is stored, so nothing need be slow to guess
	s := &Store{hasher: newHasher(), entries: map[string]entry{name: {owner.Account, unhashed}}}
	s.hasher.matched.Store(unhashed, s.hasher.digest(owner.Password))
	return s, nil
}

// current returns the accounts as they are on disk now.
func (s *Store) current() (map[string]entry, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.path == "" {
		return s.entries, nil
	}
	info, err := os.Stat(s.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		s.loaded, s.entries = nil, nil
	case err != nil:
		return nil, err
	case s.loaded == nil || !os.SameFile(info, s.loaded) || !info.ModTime().Equal(s.loaded.ModTime()) || info.Size() != s.loaded.Size():
		entries, err := read(s.path)
		if err != nil {
			return nil, err
		}
		s.loaded, s.entries = info, entries
	}
	return s.entries, nil
}

func read(path string) (map[string]entry, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var f file
	err = json.Unmarshal(data, &f)
	switch {
	case f.Version > formatVersion:
		return nil, fmt.Errorf("%s has format %d, from a newer tipsim; this one reads format %d", path, f.Version, formatVersion)
	case err != nil:
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	case f.Version == 0:
		return nil, fmt.Errorf("%s is not a tipsim accounts file", path)
	}
	entries := make(map[string]entry, len(f.Accounts))
	for _, e := range f.Accounts {
		entries[e.Name] = e
	}
	return entries, nil
}

// Require keeps the site closed even if its last account is removed.
func (s *Store) Require() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.always = true
}

// Required reports whether logging on takes an account. It does once there is
// one, and while the file cannot be read.
func (s *Store) Required() bool { return s.requires(s.current()) }

func (s *Store) requires(entries map[string]entry, err error) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.always || err != nil || len(entries) > 0
}

// Lookup finds an account. While none is required, every valid name has one.
func (s *Store) Lookup(name string) (Account, bool) {
	name, err := CanonicalName(name)
	if err != nil {
		return Account{}, false
	}
	entries, err := s.current() // with an error there are none, and one is required
	if e, ok := entries[name]; ok {
		return e.Account, true
	}
	return Account{Name: name}, !s.requires(entries, err)
}

// List returns the accounts by name.
func (s *Store) List() ([]Account, error) {
	entries, err := s.current()
	var list []Account
	for _, e := range sorted(entries) {
		list = append(list, e.Account)
	}
	return list, err
}

func sorted(entries map[string]entry) []entry {
	return slices.SortedFunc(maps.Values(entries), func(a, b entry) int { return strings.Compare(a.Name, b.Name) })
}

var (
	namePattern = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9._-]{0,30}[A-Za-z0-9_-])?$`)
	// A name is also a folder's, and Windows keeps these for devices.
	deviceName = regexp.MustCompile(`^(con|prn|aux|nul|com\d|lpt\d)(\.|$)`)
)

// CanonicalName checks a user name and returns it in lower case.
func CanonicalName(name string) (string, error) {
	lower := strings.ToLower(name)
	if !namePattern.MatchString(name) || isWindows && deviceName.MatchString(lower) {
		return "", fmt.Errorf("%.40q is not a user name: use up to 32 letters, digits, periods, hyphens and underscores, starting with a letter or digit", name)
	}
	return lower, nil
}

// edit changes the file under a lock, wholly or not at all.
func (s *Store) edit(change func(map[string]entry) error) error {
	if err := os.MkdirAll(filepath.Dir(s.path), 0o700); err != nil {
		return err
	}
	lockFile, err := os.OpenFile(strings.TrimSuffix(s.path, ".json")+".lock", os.O_CREATE|os.O_RDONLY, 0o600)
	if err != nil {
		return err
	}
	defer lockFile.Close()
	if err := lock(lockFile); err != nil {
		return err
	}
	entries, err := read(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		entries = map[string]entry{}
	} else if err != nil {
		return err
	}
	if err := change(entries); err != nil {
		return err
	}
	for _, e := range entries {
		if l := e.Limits; min(int64(l.Jobs), int64(l.Time), l.Lines, int64(l.Storage)) < 0 {
			return fmt.Errorf("user %s: a limit cannot be negative", e.Name)
		}
	}
	data, err := json.MarshalIndent(file{formatVersion, sorted(entries)}, "", "  ")
	if err != nil {
		return err
	}
	f, err := safefile.Create(s.path, 0o600)
	if err != nil {
		return err
	}
	defer f.Discard()
	if _, err := f.Write(append(data, '\n')); err != nil {
		return err
	}
	if err := giveToOwnerOf(filepath.Dir(s.path), f.File, lockFile); err != nil {
		return err
	}
	return f.Commit()
}

// An Applicant is an account to be, with its password.
type Applicant struct {
	Account
	Password string
}

// Add makes all the accounts, or none if any is faulty or exists.
func (s *Store) Add(applicants ...Applicant) error {
	added, err := hashAll(applicants)
	if err != nil {
		return err
	}
	return s.edit(func(entries map[string]entry) error {
		for _, e := range added {
			if _, exists := entries[e.Name]; exists {
				return fmt.Errorf("user %s exists already", e.Name)
			}
			entries[e.Name] = e
		}
		return nil
	})
}

func (s *Store) editEach(names []string, change func(entries map[string]entry, e entry)) error {
	return s.edit(func(entries map[string]entry) error {
		for _, name := range names {
			e, ok := entries[strings.ToLower(name)]
			if !ok {
				return fmt.Errorf("there is no user %q in %s", name, s.path)
			}
			change(entries, e)
		}
		return nil
	})
}

// Change alters all the accounts, but for their names, or none.
func (s *Store) Change(change func(*Account), names ...string) error {
	return s.editEach(names, func(entries map[string]entry, e entry) {
		name := e.Name
		change(&e.Account)
		e.Name = name
		entries[name] = e
	})
}

// SetPassword gives an account a new password.
func (s *Store) SetPassword(name, password string) error {
	hash, err := hashPassword(password)
	if err != nil {
		return err
	}
	return s.editEach([]string{name}, func(entries map[string]entry, e entry) { entries[e.Name] = entry{e.Account, hash} })
}

// Remove ends all the accounts, or none.
func (s *Store) Remove(names ...string) error {
	return s.editEach(names, func(entries map[string]entry, e entry) { delete(entries, e.Name) })
}
