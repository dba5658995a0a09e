package batch

import (
	"cmp"
	"slices"
	"strings"

	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/source"
)

// link builds modules, with those that they call from the step's libraries.
func (s *step) link(modules []module) (*build, error) {
	if len(modules) == 0 {
		return nil, failf(codeSevere, "There is no object deck to link.")
	}
	sought := map[string]bool{}
	for {
		b, err := s.build(modules...)
		if err != nil {
			return nil, err
		}
		if modules, err = s.autocall(b, sought); err != nil {
			return nil, err
		}
		if len(modules) > len(b.modules) {
			continue
		}
		if b.program != nil {
			return b, nil
		}
		for _, fault := range b.linkFaults {
			s.say("%s", fault)
		}
		for _, d := range b.diagnostics {
			s.say("%s", s.text(d.Text))
		}
		return nil, failf(codeError, "The program cannot be linked.")
	}
}

// autocall returns the modules of a build, and those in libraries that it lacks.
func (s *step) autocall(b *build, sought map[string]bool) ([]module, error) {
	modules := slices.Clip(b.modules)
	for _, name := range b.undefined {
		part, ok := s.findMember(name, s.DD("SYSLIB"), s.DD("STEPLIB"), s.control.Library)
		if !ok || sought[name] {
			continue
		}
		sought[name] = true
		found, _, err := s.readModules(part.FullName(), part)
		if err != nil {
			return nil, err
		}
		modules = addModules(modules, found)
	}
	return modules, nil
}

func addModules(modules, more []module) []module {
	for _, m := range more {
		if !slices.ContainsFunc(modules, m.equal) {
			modules = append(modules, m)
		}
	}
	return modules
}

// linkInput reads SYSLIN and obeys its INCLUDE statements. It returns the
// member that a NAME statement gives.
func (s *step) linkInput() (modules []module, name string, err error) {
	dd := s.DD("SYSLIN")
	if dd == nil {
		return nil, "", missingDD("SYSLIN")
	}
	modules, controls, err := s.readModules("SYSLIN", dd.Parts...)
	entry := ""
	for _, card := range controls {
		switch words := append(strings.Fields(source.Upper(source.Columns(card, 1, 71))), "", ""); words[0] {
		case "NAME":
			name, _, _ = strings.Cut(words[1], "(")
		case "INCLUDE":
			included, fault := s.include(words[1])
			modules, err = addModules(modules, included), cmp.Or(err, fault)
		case "ENTRY":
			entry = words[1]
		case "", "ALIAS", "OVERLAY", "INSERT", "SETCODE", "SETSSI", "IDENTIFY", "ORDER", "PAGE", "LIBRARY":
		default:
			s.say("Ignored: %s", s.text(card))
		}
	}
	return enteredAt(entry, modules), name, err
}

// enteredAt puts the module that ENTRY names first, which makes it the main one.
func enteredAt(entry string, modules []module) []module {
	for i, m := range modules {
		if entry != "" && m.language.entry(m.cards) == entry {
			return slices.Concat(modules[i:i+1], modules[:i], modules[i+1:])
		}
	}
	return modules
}

// include reads the modules that "ddname(member,...),..." names.
func (s *step) include(operands string) (modules []module, err error) {
	items, err := jcl.Split(operands)
	if err != nil {
		return nil, failf(codeSevere, "INCLUDE %s: %v.", s.text(operands), err)
	}
	for _, item := range items {
		name, members, isLibrary := strings.Cut(strings.TrimSuffix(string(item.Value), ")"), "(")
		dd := s.DD(name)
		if dd == nil {
			return nil, missingDD(s.text(name))
		}
		parts := dd.Parts
		if isLibrary {
			parts = nil
			for member := range strings.SplitSeq(members, ",") {
				if part, ok := s.findMember(member, dd); ok {
					parts = append(parts, part)
				} else {
					s.say("INCLUDE: %s has no member %s.", name, s.text(member))
				}
			}
		}
		if parts != nil {
			found, _, err := s.readModules(name, parts...)
			if err != nil {
				return nil, err
			}
			modules = addModules(modules, found)
		}
	}
	return modules, nil
}

// linkEdit is IEWL, the linkage editor.
func linkEdit(s *step) (int, error) {
	modules, name, err := s.linkInput()
	if err != nil {
		return 0, err
	}
	dd := s.DD("SYSLMOD")
	if dd == nil {
		return 0, missingDD("SYSLMOD")
	}
	target := &dd.Parts[0] // a later PGM=*.LKED.SYSLMOD must see the member's name
	if jcl.IsName(name) && target.Kind == jcl.DataSet {
		target.Member = name
	} else if target.Member == "" && s.isLibrary(target.Name) {
		target.Member = "TEMPNAME"
	}
	// A subprogram may go into a library without what it calls, or a main program.
	b, err := s.link(modules)
	if err == nil {
		modules = b.modules
	} else if s.built != nil && s.built.errors() == 0 && len(modules) > 0 && isFailure(err) && (s.hasOption("NCAL") || s.built.headless() && !target.Temporary()) {
		return codeWarning, s.writeModules("SYSLMOD", target, modules...)
	}
	if err != nil {
		return 0, err
	}
	return 0, s.writeModules("SYSLMOD", target, modules...)
}

func (b *build) headless() bool { return slices.Contains(b.undefined, "MAIN") }

// load is LOADER, which links and runs. Its PARM is "options/program's PARM".
func load(s *step) (int, error) {
	modules, _, err := s.linkInput()
	if err != nil {
		return 0, err
	}
	_, parm, _ := strings.Cut(s.Parm, "/")
	return s.linkAndGo(modules, parm)
}

// runModule runs a load module.
func (s *step) runModule(part jcl.Part) (int, error) {
	if !s.hasData(&part) {
		return 0, abendf(abendNotFound, "There is no load module %s.", part.FullName())
	}
	modules, _, err := s.readModules(part.FullName(), part)
	if err != nil {
		return 0, err
	}
	if modules == nil {
		return 0, abendf(abendNotFound, "%s is not a load module.", part.FullName())
	}
	return s.linkAndGo(modules, s.Parm)
}

func (s *step) linkAndGo(modules []module, parm string) (int, error) {
	b, err := s.link(modules)
	if err != nil {
		return 0, err
	}
	return modules[0].language.execute(s, b, parm)
}
