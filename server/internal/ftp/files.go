package ftp

import (
	"errors"
	"path"
	"strings"

	"tipsim/server/internal/catalog"
)

// path returns the name in the catalog for one that the user gave.
func (s *session) path(name string) string {
	if strings.HasPrefix(name, "/") {
		return path.Clean(name)
	}
	return path.Join(s.folder, name)
}

func (s *session) renameFrom(name string) error {
	list, err := s.files.List(s.path(name))
	if err != nil {
		return err
	}
	// A share of a group of names has no file of its own, but it can be renamed.
	if _, err := s.files.Stat(s.path(name)); err != nil && (len(list) == 0 || list[0].Kind != catalog.Group) {
		return err
	}
	s.renaming = s.path(name)
	s.reply(pending, "Now RNTO")
	return nil
}

func (s *session) renameTo(name string) error {
	from := s.renaming
	if s.renaming = ""; from == "" {
		return refuse(badSequence, "RNFR must come just before")
	}
	if err := s.files.Rename(from, s.path(name)); err != nil {
		return err
	}
	s.reply(renamed, "Renamed")
	return nil
}

func (s *session) delete(name string) error {
	erased, err := s.files.Delete(s.path(name))
	switch {
	case errors.Is(err, catalog.ErrDenied):
		return refuse(denied, "%s; to stop sharing, delete the name you gave the share", err)
	case err != nil:
		return err
	case erased:
		s.reply(deleted, "Erased")
	default:
		s.reply(deleted, "No longer shared; its owner still has it")
	}
	return nil
}

const timeFormat = "20060102150405"

func (s *session) modified(name string) error {
	info, err := s.files.Stat(s.path(name))
	if err == nil && info.Kind != catalog.DataSet {
		err = refuse(denied, "That is a folder")
	}
	if err == nil {
		s.reply(fileFact, "%s", info.Modified.UTC().Format(timeFormat))
	}
	return err
}

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func (s *session) printFolder(string) error {
	s.reply(pathname, "%s is the current folder", quote(s.folder))
	return nil
}

func (s *session) changeFolder(name string) error {
	info, err := s.files.Stat(s.path(name))
	if err != nil {
		return err
	}
	if info.Kind != catalog.Folder {
		return refuse(denied, "%s is not a folder", info.Name)
	}
	s.folder = "/" + info.Name
	s.reply(actionDone, "The folder is now %s", s.folder)
	return nil
}

func (s *session) changeToParent(string) error { return s.changeFolder("..") }

func (s *session) makeFolder(name string) error {
	err := s.files.MakeFolder(s.path(name))
	if err == nil {
		s.reply(pathname, "%s created", quote(s.path(name)))
	}
	return err
}

func (s *session) removeFolder(name string) error {
	err := s.files.RemoveFolder(s.path(name))
	if err == nil {
		s.reply(deleted, "Removed")
	}
	return err
}
