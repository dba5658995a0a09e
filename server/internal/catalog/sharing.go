package catalog

import (
	"cmp"
	"fmt"
	"slices"
)

// Access is what a user may do with another's files.
type Access int

// Each access includes those before it.
const (
	NoAccess  Access = iota
	ReadOnly         // retrieve and list
	ReadWrite        // store and append
	Unlimited        // erase and rename
)

func (a Access) String() string {
	return [...]string{"no", "read-only", "read-write", "unlimited"}[a]
}

// Everyone stands for all users in a Permit.
const Everyone = "*"

// A Permit lets a user share a name and all that it qualifies. The empty Level
// is the whole catalog.
type Permit struct {
	Level  string `json:"level"`
	User   string `json:"user"`
	Access Access `json:"access"`
}

func permitKey(level, user string) string { return permitPrefix + fold(level) + "\x00" + user }

// access finds the narrowest permit that gives user a place. At one level, a
// permit by name counts before one for everyone.
func (t *txn) access(user string, p place) Access {
	if user == p.owner {
		return Unlimited
	}
	for _, level := range levels(p.name) {
		for _, who := range []string{user, Everyone} {
			if permit, ok := load[Permit](t, p.owner, permitKey(level, who)); ok {
				return min(max(permit.Access, NoAccess), Unlimited)
			}
		}
	}
	return NoAccess
}

// shareOver returns the share that covers a place, if there is one.
func (t *txn) shareOver(p place) (entry, bool) {
	for _, level := range levels(p.name) {
		if e, ok := t.get(place{p.owner, level}); ok && e.Kind == Group {
			return e, true
		}
	}
	return entry{}, false
}

// A target is where a user's name leads.
type target struct {
	place
	given  string // the name in the user's own catalog
	access Access
	share  bool // given is the name of a share itself
	entry  entry
	exists bool
}

// resolve follows a share, if one covers name. It follows only one: what a
// user was permitted is not that user's to pass on.
func (t *txn) resolve(user, name string) (target, error) {
	name, err := clean(name)
	if err != nil {
		return target{}, err
	}
	to := target{place: place{user, name}, given: name, access: Unlimited}
	if share, ok := t.shareOver(to.place); ok {
		to.owner = share.Owner
		if to.name, err = clean(rebase(name, share.Name, share.Level)); err != nil {
			return target{}, err
		}
		to.share = len(name) == len(share.Name)
		to.access = t.access(user, to.place)
		if _, again := t.shareOver(to.place); again {
			to.access = NoAccess
		}
	}
	if to.access != NoAccess {
		to.entry, to.exists = t.get(to.place)
	}
	return to, nil
}

// reach is resolve for a user who needs some access.
func (t *txn) reach(user, name string, need Access) (target, error) {
	to, err := t.resolve(user, name)
	if err != nil {
		return to, err
	}
	return to, to.require(need)
}

func (to target) require(need Access) error {
	if to.access < need {
		return fmt.Errorf("%s: %w: %s permits you %s access", to.given, ErrDenied, to.owner, to.access)
	}
	return nil
}

// Permit gives users access to a level of the catalog, from now on.
func (v View) Permit(level string, access Access, users ...string) error {
	return v.c.update(func(t *txn) error {
		to, err := t.resolve(v.user, level)
		switch {
		case err != nil:
			return err
		case to.owner != v.user:
			return fmt.Errorf("%s: %w: only %s can permit it", to.given, ErrDenied, to.owner)
		case !to.exists && len(t.covered(to.place)) == 0:
			return refuse(to.given, ErrNotFound)
		}
		for _, user := range users {
			save(t, v.user, permitKey(to.name, user), Permit{to.name, user, access})
		}
		return nil
	})
}

// Withdraw ends the access of users, or of Everyone, at and below a level.
func (v View) Withdraw(level string, users ...string) error {
	level, err := clean(level)
	if err != nil {
		return err
	}
	return v.c.update(func(t *txn) error {
		for _, user := range users {
			if !t.withdraw(place{v.user, level}, user) {
				return fmt.Errorf("%s: a permit for %s is %w", cmp.Or(level, "/"), user, ErrNotFound)
			}
		}
		return nil
	})
}

// withdraw drops the user's own permits at and below a level. Those that also
// serve other names or other users stay, with an exception made in them.
func (t *txn) withdraw(at place, user string) (found bool) {
	var exceptions []Permit
	for _, p := range scan[Permit](t, at.owner, permitPrefix) {
		below, above := covers(at.name, p.Level), covers(p.Level, at.name)
		switch {
		case below && (user == Everyone || user == p.User):
			t.drop(at.owner, permitKey(p.Level, p.User))
			found = true
		case p.Access == NoAccess:
		case below && p.User == Everyone:
			exceptions = append(exceptions, Permit{Level: p.Level, User: user})
		case above && (p.User == Everyone || p.User == user):
			exceptions = append(exceptions, Permit{Level: at.name, User: user})
		case above && user == Everyone:
			exceptions = append(exceptions, Permit{Level: at.name, User: Everyone})
		}
	}
	for _, p := range exceptions {
		save(t, at.owner, permitKey(p.Level, p.User), p)
	}
	return found || len(exceptions) > 0
}

// Permits lists what the user has permitted.
func (v View) Permits() (permits []Permit, err error) {
	err = v.c.view(func(t *txn) error {
		permits = scan[Permit](t, v.user, permitPrefix)
		return nil
	})
	return permits, err
}

// InForce picks the permits that decide who has access to a name: for each
// user, the narrowest, unless a narrower one is for everyone.
func InForce(permits []Permit, name string) (found []Permit) {
	for _, level := range levels(fold(name)) {
		forAll := false
		for _, p := range permits {
			if fold(p.Level) == level && !slices.ContainsFunc(found, func(q Permit) bool { return q.User == p.User }) {
				found, forAll = append(found, p), forAll || p.User == Everyone
			}
		}
		if forAll {
			break
		}
	}
	return found
}

// Share enters a level of owner's catalog in the user's, under name.
func (v View) Share(name, owner, level string) error {
	level, err := clean(level)
	if err != nil {
		return err
	}
	return v.c.update(func(t *txn) error {
		to, err := t.resolve(v.user, name)
		switch {
		case err != nil:
			return err
		case owner == v.user || t.access(v.user, place{owner, level}) == NoAccess:
			return fmt.Errorf("%s: %w: %s has not permitted it to you", cmp.Or(level, "/"), ErrDenied, owner)
		case to.exists || to.owner != v.user || len(t.covered(to.place)) > 0:
			return refuse(to.given, ErrExists)
		}
		share := newEntry(to.name, Group)
		share.Owner, share.Level = owner, level
		t.add(v.user, share)
		return v.c.checkNew(to.name)
	})
}
