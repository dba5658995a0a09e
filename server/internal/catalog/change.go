package catalog

import (
	"context"
	"fmt"
	"time"
)

// lockWait is long enough for a broken transfer to be wound up before its
// sender tries again, and short enough that two writers cannot deadlock.
const lockWait = 5 * time.Second

// tryLock takes a place for writing, or returns a channel that closes when the
// holder lets go.
func (c *Catalog) tryLock(p place) (held <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if ch, ok := c.locks[p.folded()]; ok {
		return ch
	}
	c.locks[p.folded()] = make(chan struct{})
	return nil
}

func (p place) folded() place { return place{p.owner, fold(p.name)} }

func (c *Catalog) lock(ctx context.Context, to target) error {
	ctx, cancel := context.WithTimeoutCause(ctx, lockWait, refuse(to.given, ErrBusy))
	defer cancel()
	for held := c.tryLock(to.place); held != nil; held = c.tryLock(to.place) {
		select {
		case <-held:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// Await returns once nobody is writing a file, or else ErrBusy.
func (v View) Await(ctx context.Context, name string) error {
	to, err := v.reach(name, ReadOnly)
	if err == nil && to.access >= ReadWrite { // a reader has no business holding writers up
		if err = v.c.lock(ctx, to); err == nil {
			v.c.unlock(to.place)
		}
	}
	return err
}

func (v View) reach(name string, need Access) (to target, err error) {
	err = v.c.view(func(t *txn) error {
		to, err = t.reach(v.user, name, need)
		return err
	})
	return to, err
}

func (c *Catalog) unlock(p place) {
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.locks[p.folded()])
	delete(c.locks, p.folded())
}

// checkIdle refuses a file or folder in which something is being written. It
// holds until the caller's transaction ends, because a writer that has taken
// its lock waits for that before it reads its entry.
func (c *Catalog) checkIdle(to target) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for p := range c.locks {
		if p.owner == to.owner && within(to.name, p.name) {
			return refuse(to.given, ErrBusy)
		}
	}
	return nil
}

// Delete is RFC 418's DELE. It erases a file to which the user has unlimited
// access, and removes the user's entry for a share. It reports which it was.
func (v View) Delete(name string) (erased bool, err error) { return v.remove(name, DataSet) }

// RemoveFolder removes an empty folder, or the user's entry for a shared one.
func (v View) RemoveFolder(name string) error {
	_, err := v.remove(name, Folder)
	return err
}

func (v View) remove(name string, kind Kind) (erased bool, err error) {
	var to target
	err = v.c.update(func(t *txn) (err error) {
		if to, err = t.resolve(v.user, name); err != nil {
			return err
		}
		if to.share {
			t.drop(v.user, nameKey(to.given))
			if kind == Folder || to.entry.Kind != DataSet || to.access < Unlimited {
				return nil
			}
		}
		if err := to.requireExisting(Unlimited, kind); err != nil {
			return err
		}
		if to.name == "" || len(t.inside(to.place)) > 0 {
			return refuse(to.given, ErrNotEmpty)
		}
		t.drop(to.owner, nameKey(to.name))
		erased = true
		return v.c.checkIdle(to)
	})
	if err != nil {
		return false, err
	}
	if erased && kind == DataSet {
		v.c.free(to.owner, to.entry)
	}
	return erased, nil
}

func (to target) requireExisting(need Access, kind Kind) error {
	switch err := to.require(need); {
	case err != nil:
		return err
	case !to.exists:
		return refuse(to.given, ErrNotFound)
	case to.entry.Kind == kind:
		return nil
	case kind == Folder:
		return refuse(to.given, ErrFile)
	}
	return refuse(to.given, ErrFolder)
}

// MakeFolder makes a folder, and those that lead to it.
func (v View) MakeFolder(name string) error {
	return v.c.update(func(t *txn) error {
		to, err := t.reach(v.user, name, ReadWrite)
		if err != nil {
			return err
		}
		if to.exists {
			return refuse(to.given, ErrExists)
		}
		t.add(to.owner, newEntry(to.name, Folder))
		return v.c.checkNew(to.name)
	})
}

// Rename gives a file, folder or share a name that is not in use. Permits stay
// with the old name.
func (v View) Rename(oldName, newName string) error {
	return v.c.update(func(t *txn) error {
		from, err := t.resolve(v.user, oldName)
		if err != nil {
			return err
		}
		if from.share {
			from = target{place: place{v.user, from.given}, given: from.given, access: Unlimited}
			from.entry, from.exists = t.get(from.place)
		}
		if err := from.requireExisting(Unlimited, from.entry.Kind); err != nil {
			return err
		}
		if err := v.c.checkIdle(from); err != nil {
			return err
		}
		// Out first, so that a name can change its case. A refusal rolls it back.
		moved := append([]entry{from.entry}, t.inside(from.place)...)
		for _, e := range moved {
			if t.access(v.user, place{from.owner, e.Name}) < Unlimited {
				return refuse(from.given, ErrDenied)
			}
			t.drop(from.owner, nameKey(e.Name))
		}
		to, err := t.reach(v.user, newName, ReadWrite)
		if err != nil {
			return err
		}
		if err := t.checkMove(from, to); err != nil {
			return err
		}
		for _, e := range moved {
			e.Name = rebase(e.Name, from.name, to.name)
			t.check(v.c.checkNew(e.Name))
			t.add(to.owner, e)
		}
		return v.c.checkIdle(to)
	})
}

func (t *txn) checkMove(from, to target) error {
	switch {
	case to.exists, from.entry.Kind == Group && len(t.covered(to.place)) > 0:
		return refuse(to.given, ErrExists)
	case to.owner != from.owner:
		return fmt.Errorf("%s: %w: a file cannot move to another user's catalog", to.given, ErrDenied)
	case len(to.name) != len(from.name) && within(from.name, to.name):
		return fmt.Errorf("%s: %w: it would be inside itself", to.given, ErrName)
	}
	return nil
}
