package catalog

import (
	"errors"
	"path"
	"slices"
	"strings"
	"time"
)

// Info describes a name.
type Info struct {
	Name string // in the user's own catalog
	Kind Kind
	Attributes
	Size              int64 // bytes of storage
	Count             int64 // records, if it has record structure
	Created, Modified time.Time
	Owner             string
	OwnerName         string // in the owner's catalog
	Access            Access
}

// DataSize is Size without what it takes to mark off records.
func (i Info) DataSize() int64 { return i.Size - i.Count*recordHeader }

func (e entry) info(name, owner string, access Access) Info {
	return Info{
		Name: name, Kind: e.Kind, Attributes: e.Attributes, Size: e.Size, Count: e.Count,
		Created: e.Created, Modified: e.Modified, Owner: owner, OwnerName: e.Name, Access: access,
	}
}

func (to target) info() Info {
	name := to.given
	if fold(name) == fold(to.entry.Name) {
		name = to.entry.Name
	}
	return to.entry.info(name, to.owner, to.access)
}

// Stat describes a file or folder.
func (v View) Stat(name string) (info Info, err error) {
	err = v.c.view(func(t *txn) error {
		to, err := t.reach(v.user, name, ReadOnly)
		if err == nil && !to.exists {
			err = refuse(to.given, ErrNotFound)
		}
		info = to.info()
		return err
	})
	return info, err
}

// Exists reports whether name is a file or folder that the user can read.
func (v View) Exists(name string) (bool, error) {
	_, err := v.Stat(name)
	if errors.Is(err, ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

// List describes all that a level covers, at any depth and in order of name:
// the name itself, the names that it qualifies and the contents of folders.
func (v View) List(level string) (list []Info, err error) {
	if level, err = clean(level); err != nil {
		return nil, err
	}
	err = v.c.view(func(t *txn) error {
		entries := t.covered(place{v.user, level})
		if share, ok := t.shareOver(place{v.user, level}); ok {
			entries = []entry{share}
			if share.Level == "" { // SHARE.NAME is listed as SHARE/NAME
				level = path.Join(share.Name, rebase(level, share.Name, ""))
			}
		}
		for _, e := range entries {
			if e.Kind == Group {
				list = append(list, t.shared(v.user, e)...)
			} else {
				list = append(list, e.info(e.Name, v.user, Unlimited))
			}
		}
		return nil
	})
	list = slices.DeleteFunc(list, func(info Info) bool { return !covers(level, info.Name) })
	slices.SortFunc(list, func(a, b Info) int { return strings.Compare(fold(a.Name), fold(b.Name)) })
	return list, err
}

// shared lists what user can see through a share, the share itself first.
func (t *txn) shared(user string, share entry) []Info {
	from := place{share.Owner, share.Level}
	list := []Info{share.info(share.Name, share.Owner, t.access(user, from))}
	list[0].OwnerName = share.Level
	if share.Level == "" && list[0].Access != NoAccess {
		list[0].Kind = Folder
	}
	for _, e := range t.covered(from) {
		access := t.access(user, place{share.Owner, e.Name})
		if access == NoAccess || e.Kind == Group {
			continue
		}
		info := e.info(rebase(e.Name, share.Level, share.Name), share.Owner, access)
		if info.Name == share.Name {
			list[0] = info
		} else {
			list = append(list, info)
		}
	}
	return list
}

// ReadFolder describes the files and folders that are directly in a folder.
func (v View) ReadFolder(name string) ([]Info, error) {
	folder, err := v.Stat(name)
	if err != nil {
		return nil, err
	}
	if folder.Kind != Folder {
		return nil, refuse(folder.Name, ErrFile)
	}
	list, err := v.List(name)
	return slices.DeleteFunc(list, func(info Info) bool {
		return info.Kind == Group || fold(parent(info.Name)) != fold(folder.Name)
	}), err
}
