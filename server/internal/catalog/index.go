package catalog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"strconv"
	"time"

	"go.etcd.io/bbolt"
)

// maxEntries bounds a user's names and permits, which take no quota.
const maxEntries = 10000

// A Kind is what a name stands for.
type Kind string

// The kinds of name. A Group is a share that leads to no one file or folder:
// it is of a partly qualified name, or has been withdrawn.
const (
	DataSet Kind = "data"
	Folder  Kind = "folder"
	Group   Kind = "share"
)

// A dataID names a file in the data folder.
type dataID uint64

func (id dataID) String() string { return strconv.FormatUint(uint64(id), 10) }

// An entry is a name in the index.
type entry struct {
	Name     string    `json:"name"`
	Kind     Kind      `json:"kind"`
	Created  time.Time `json:"created"`
	Modified time.Time `json:"modified"`

	Attributes
	Data  dataID `json:"data,omitempty"`
	Size  int64  `json:"size,omitempty"`
	Count int64  `json:"count,omitempty"` // of records

	Owner string `json:"owner,omitempty"` // of what a share points to
	Level string `json:"level,omitempty"` // its name in the owner's catalog
}

// A place is a name in its owner's catalog.
type place struct{ owner, name string }

// The first byte of a key tells names from permits.
const (
	namePrefix   = "n"
	permitPrefix = "p"
)

func nameKey(name string) string { return namePrefix + fold(name) }

// A txn reads and changes the index. It remembers its first failure and the
// transaction then fails with it, which spares each look-up an error result.
type txn struct {
	tx  *bbolt.Tx
	err error
}

func (c *Catalog) view(f func(*txn) error) error   { return c.index.View(inTxn(f)) }
func (c *Catalog) update(f func(*txn) error) error { return c.index.Update(inTxn(f)) }

// settled is view, after any change that is under way.
func (c *Catalog) settled(f func(*txn) error) error {
	tx, err := c.index.Begin(true)
	if err != nil {
		return err
	}
	return errors.Join(inTxn(f)(tx), tx.Rollback())
}

func inTxn(f func(*txn) error) func(*bbolt.Tx) error {
	return func(tx *bbolt.Tx) error {
		t := &txn{tx: tx}
		t.check(f(t))
		return t.err
	}
}

func (t *txn) check(err error) bool {
	if t.err == nil {
		t.err = err
	}
	return err == nil
}

func load[T entry | Permit](t *txn, owner, key string) (value T, ok bool) {
	b := t.tx.Bucket([]byte(owner))
	if b == nil {
		return value, false
	}
	text := b.Get([]byte(key))
	ok = text != nil && t.check(json.Unmarshal(text, &value))
	return value, ok
}

func scan[T entry | Permit](t *txn, owner, prefix string) (values []T) {
	b := t.tx.Bucket([]byte(owner))
	if b == nil {
		return nil
	}
	cursor := b.Cursor()
	for k, text := cursor.Seek([]byte(prefix)); bytes.HasPrefix(k, []byte(prefix)); k, text = cursor.Next() {
		var value T
		if t.check(json.Unmarshal(text, &value)) {
			values = append(values, value)
		}
	}
	return values
}

// save stores a value. The bucket's sequence number counts its keys.
func save[T entry | Permit](t *txn, owner, key string, value T) {
	b, err := t.tx.CreateBucketIfNotExists([]byte(owner))
	if !t.check(err) {
		return
	}
	if b.Get([]byte(key)) == nil {
		if b.Sequence() >= maxEntries {
			t.check(fmt.Errorf("%w: a catalog holds at most %d names", ErrQuota, maxEntries))
			return
		}
		t.check(b.SetSequence(b.Sequence() + 1))
	}
	if text, err := json.Marshal(value); t.check(err) {
		t.check(b.Put([]byte(key), text))
	}
}

func (t *txn) drop(owner, key string) {
	if b := t.tx.Bucket([]byte(owner)); b != nil && b.Get([]byte(key)) != nil {
		t.check(b.SetSequence(b.Sequence() - 1))
		t.check(b.Delete([]byte(key)))
	}
}

func (t *txn) get(p place) (entry, bool) {
	if p.name == "" {
		return entry{Kind: Folder}, true
	}
	return load[entry](t, p.owner, nameKey(p.name))
}

func (t *txn) put(owner string, e entry) { save(t, owner, nameKey(e.Name), e) }

// covered returns the entries that a level covers, in order of name.
func (t *txn) covered(level place) (found []entry) {
	for _, e := range scan[entry](t, level.owner, nameKey(level.name)) {
		if covers(level.name, e.Name) {
			found = append(found, e)
		}
	}
	return found
}

// inside returns everything in a folder, at any depth.
func (t *txn) inside(folder place) []entry {
	return scan[entry](t, folder.owner, nameKey(folder.name+"/"))
}

// checkParents refuses a name that would be inside a file.
func (t *txn) checkParents(p place) error {
	for dir := parent(p.name); dir != ""; dir = parent(dir) {
		if e, ok := t.get(place{p.owner, dir}); ok && e.Kind != Folder {
			return refuse(path.Base(dir), ErrFile)
		}
	}
	return nil
}

// add puts e in the index, with the folders that lead to it.
func (t *txn) add(owner string, e entry) {
	t.check(t.checkParents(place{owner, e.Name}))
	dir := parent(e.Name)
	if folder, ok := t.get(place{owner, dir}); ok {
		e.Name = folder.Name + e.Name[len(dir):]
	} else {
		t.add(owner, newEntry(dir, Folder))
	}
	t.put(owner, e)
}

func newEntry(name string, kind Kind) entry {
	now := time.Now().UTC()
	return entry{Name: name, Kind: kind, Created: now, Modified: now}
}
