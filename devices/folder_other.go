//go:build !linux && !windows

package devices

import "os"

// renameNew renames a file, unless the new name is taken.
func renameNew(from, to string) error { return renameIfFree(from, to) }

// openSettled opens a file to read it. This system does not say who is writing.
func openSettled(path string) (*os.File, error) { return os.Open(path) }
