package batch

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"tipsim/internal/record"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/scratch"
	"tipsim/server/internal/catalog"
)

// A dataSet is one that this job made. A named one goes into the catalog when a
// step keeps it, so that nobody ever sees it half written.
type dataSet struct {
	format  format
	library bool
	members map[string]*scratch.File // a sequential data set has one, named ""
}

type allocation struct {
	*jcl.Part
	created bool
}

// libraryDDs name libraries that a real system has and this one can do without.
var libraryDDs = []string{"JOBLIB", "STEPLIB", "SYSLIB", "SORTLIB", "JOBCAT", "STEPCAT"}

func isSystemLibrary(name string) bool {
	return strings.HasPrefix(name, "SYS") && strings.IndexByte(name, '.') == len("SYS1")
}

// allocate finds or makes the step's data sets. Its error is a JCL error.
func (s *step) allocate() error {
	for _, dd := range s.DDs {
		for i := range dd.Parts {
			part := &dd.Parts[i]
			if dd.Name == "SYSLMOD" && part.Status == jcl.Old && !part.Temporary() && !s.exists(part.Name) {
				// A deck from elsewhere expects its author's load library.
				part.Status, part.Normal, part.Library = jcl.New, jcl.Keep, true
			}
			if part.Kind != jcl.DataSet || part.Status == jcl.Old && !s.exists(part.Name) &&
				(slices.Contains(libraryDDs, dd.Name) || isSystemLibrary(part.Name)) {
				continue
			}
			if err := s.allocatePart(part); err != nil {
				return fmt.Errorf("***** JCL ERROR AT CARD %d: %s: %w", part.Card, dd.Name, err)
			}
		}
	}
	return nil
}

func (s *step) allocatePart(part *jcl.Part) error {
	exists := s.exists(part.Name)
	again := slices.ContainsFunc(s.allocated, func(a allocation) bool { return a.created && a.Name == part.Name })
	switch {
	case again || exists && part.Status != jcl.New:
		s.allocated = append(s.allocated, allocation{part, again})
		return nil
	case part.Status == jcl.Old && part.Temporary():
		return fmt.Errorf("data set %s not found: no earlier step has passed it", part.Name)
	case part.Status == jcl.Old:
		return fmt.Errorf("data set %s not found in the catalog of %s", part.Name, s.job.User)
	case part.Temporary():
	case s.held[part.Name] != nil, part.Normal == jcl.Keep && s.isCatalogued(part.FullName()):
		return fmt.Errorf("data set %s already exists: give DISP=OLD to replace it", part.FullName())
	}
	s.release(part.Name)
	if s.held == nil {
		s.held = map[string]*dataSet{}
	}
	s.held[part.Name] = &dataSet{format{Format: part.Format}, part.Library || part.Member != "", map[string]*scratch.File{}}
	s.allocated = append(s.allocated, allocation{part, true})
	return nil
}

func (r *run) files() catalog.View { return r.config.Catalog.User(r.job.User) }

func (r *run) exists(name string) bool { return r.held[name] != nil || r.isCatalogued(name) }

func (r *run) isCatalogued(name string) bool {
	if r.config.Catalog == nil || strings.HasPrefix(name, "&&") {
		return false
	}
	found, _ := r.files().Exists(name) // a name that is not valid is not there
	return found
}

func (r *run) isLibrary(name string) bool {
	if held := r.held[name]; held != nil {
		return held.library
	}
	if !r.isCatalogued(name) {
		return false
	}
	info, err := r.files().Stat(name)
	return err == nil && info.Kind == catalog.Folder
}

// memberNames lists a library, in order.
func (r *run) memberNames(library string) (names []string, err error) {
	if held := r.held[library]; held != nil {
		return slices.Sorted(maps.Keys(held.members)), nil
	}
	files, err := r.files().ReadFolder(library)
	for _, file := range files {
		names = append(names, strings.ToUpper(path.Base(file.Name)))
	}
	slices.Sort(names)
	return names, catalogAbend(err)
}

// release deletes a held data set, if there is one.
func (r *run) release(name string) {
	if ds := r.held[name]; ds != nil {
		for _, file := range ds.members {
			file.Remove()
		}
		delete(r.held, name)
	}
}

// dispose carries out the second or third part of each DISP.
func (s *step) dispose(abended bool) (err error) {
	for _, a := range s.allocated {
		how := a.Normal
		if abended {
			how = cmp.Or(a.Abnormal, how)
		}
		switch held := s.held[a.Name]; {
		case s.ctx.Err() != nil: // the job may be run again, and must find things as they were
		case held == nil && how == jcl.Delete && s.isCatalogued(a.FullName()):
			err = cmp.Or(err, catalogAbend(s.erase(a.FullName())))
		case held == nil:
		case how == jcl.Delete, how == jcl.Default && a.created:
			if s.release(a.Name); !a.Temporary() && how == jcl.Default {
				s.say("%s is deleted, because its DISP does not say KEEP or CATLG.", a.Name)
			}
		case how == jcl.Keep && !a.Temporary():
			err = cmp.Or(err, s.keep(a.Name, held))
			s.release(a.Name)
		}
	}
	return err
}

// erase deletes a file, a member, or a library with its members.
func (s *step) erase(name string) error {
	info, err := s.files().Stat(name)
	if err != nil {
		return err
	}
	if info.Kind != catalog.Folder {
		_, err = s.files().Delete(name)
	} else {
		err = s.eraseLibrary(name)
	}
	if err == nil {
		s.say("%s is deleted.", name)
	}
	return err
}

func (s *step) eraseLibrary(name string) error {
	err := s.files().RemoveFolder(name)
	if !errors.Is(err, catalog.ErrNotEmpty) {
		return err
	}
	members, err := s.files().ReadFolder(name)
	if err != nil {
		return err
	}
	for _, member := range members {
		if _, err := s.files().Delete(path.Join(name, path.Base(member.Name))); err != nil {
			return err
		}
	}
	return s.files().RemoveFolder(name)
}

// keep puts a new data set in the catalog.
func (s *step) keep(name string, ds *dataSet) error {
	if s.config.Catalog == nil {
		return abendf(abendDenied, "%s cannot be kept: this site has no catalog.", name)
	}
	if ds.library && !s.isCatalogued(name) {
		if err := s.files().MakeFolder(name); err != nil {
			return catalogAbend(err)
		}
	} else if !ds.library && ds.members[""] == nil {
		ds.members[""] = s.space.New()
	}
	for _, member := range slices.Sorted(maps.Keys(ds.members)) {
		part := jcl.Part{Name: name, Member: member}
		if s.isCatalogued(part.FullName()) {
			return abendf(abendDenied, "%s cannot be kept: a file of that name exists.", part.FullName())
		}
		out, err := s.createCatalogued(&part, ds.format)
		if err != nil {
			return err
		}
		_, err = record.Copy(out, ds.members[member].Records())
		if err := finish(out, err); err != nil {
			return err
		}
	}
	s.say("%s is catalogued.", name)
	return nil
}

// catalogAbend blames the job for what the catalog refuses.
func catalogAbend(err error) error {
	is := func(targets ...error) bool {
		return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
	}
	switch {
	case err == nil:
		return nil
	case is(catalog.ErrQuota):
		return abendf(abendSpace, "%v", err)
	case is(catalog.ErrDenied):
		return abendf(abendDenied, "%v", err)
	case is(catalog.ErrRecord):
		return abendf(abendRecord, "%v", err)
	case is(catalog.ErrNotFound, catalog.ErrExists, catalog.ErrName, catalog.ErrFolder, catalog.ErrFile, catalog.ErrNotEmpty, catalog.ErrBusy):
		return abendf(abendOpen, "%v", err)
	}
	return err
}
