package batch

import (
	"errors"
	"fmt"
	"strings"

	"tipsim/internal/units"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/sort"
)

// sortRecords is SORT, which also merges and copies.
func sortRecords(s *step) error {
	if s.DD("SYSIN") == nil {
		return failf(codeFatal, "The DD statement SYSIN is missing.")
	}
	plan := sort.NewPlan(s.config.CodePage)
	if err := s.controls(codeFatal, sort.Operations, plan.Obey); err != nil {
		return err
	}
	parts := s.sortInputs()
	switch {
	case !plan.Complete():
		return failf(codeFatal, "SYSIN needs a SORT or MERGE statement.")
	case parts == nil:
		return failf(codeFatal, "The DD statement SORTIN is missing.")
	case s.DD("SORTOUT") == nil:
		return failf(codeFatal, "The DD statement SORTOUT is missing.")
	}
	in, err := s.openParts("SORTIN", parts...)
	if err != nil {
		return err
	}
	defer in.Close()
	layout := sort.Layout{Varying: strings.HasPrefix(in.RECFM, "V") && in.LRECL > 0}
	if in.Fixed() {
		layout.Length = in.LRECL
	}
	if in.translated {
		layout.Binary = &s.code.toHost
	}
	out, err := s.create("SORTOUT", in.format)
	if err != nil {
		return err
	}
	read, written, err := plan.Run(out, in, layout, &s.space, s.interrupted)
	err = finish(out, err)
	if fault, ok := errors.AsType[sort.Fault](err); ok {
		return failf(codeFatal, "%v.", fault)
	}
	if err == nil {
		s.say("%s read, %d written.", units.Count(read, "record"), written)
	}
	return err
}

// sortInputs returns SORTIN, or else SORTIN01 and its like. A stable sort of
// those, one after another, is their merge.
func (s *step) sortInputs() (parts []jcl.Part) {
	if dd := s.DD("SORTIN"); dd != nil {
		return dd.Parts
	}
	for n := range 100 {
		if dd := s.DD(fmt.Sprintf("SORTIN%02d", n)); dd != nil {
			parts = append(parts, dd.Parts...)
		}
	}
	return parts
}
