package sandbox

import (
	"io/fs"
	"os"
	"slices"
	"syscall"
	"time"
)

// startUnconfined starts a program in a temporary folder of the host.
func startUnconfined(c Command, stdout *os.File, stderr *excerpt) (_ *process, err error) {
	var folder Folder
	defer func() {
		if err != nil {
			folder.Close()
		}
	}()
	if folder.path, err = os.MkdirTemp("", "tipsim-step-"); err != nil {
		return nil, err
	}
	if folder.root, err = os.OpenRoot(folder.path); err != nil {
		return nil, err
	}
	for _, in := range c.Inputs {
		if err := folder.create(in); err != nil {
			return nil, err
		}
	}
	if err := folder.date(c.Inputs); err != nil {
		return nil, err
	}
	cmd, kill := hostCommand(c, folder.path)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = folder.path, stdout, stderr, time.Second
	cmd.Env = slices.Concat(environment(folder.path, os.Getenv("PATH")), cmd.Env, c.Env)
	if c.Stdin != "" {
		stdin, err := folder.root.Open(c.Stdin)
		if err != nil {
			return nil, err
		}
		defer stdin.Close()
		cmd.Stdin = stdin
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return &process{cmd: cmd, folder: folder, kill: kill, usage: folder.usage, release: func() {}}, nil
}

// environment is all that a program inherits: no secret of the server's, and
// no locale that would change a compiler's messages.
func environment(home, path string) []string {
	return []string{"PATH=" + path, "HOME=" + home, "TMPDIR=" + home, "LC_ALL=C"}
}

func (f Folder) create(in Input) error {
	mode := fs.FileMode(0o600)
	if in.Executable {
		// A child started meanwhile would hold it open for writing, and then it
		// could not be run.
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
		mode = 0o700
	}
	file, err := f.root.OpenFile(in.Name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	return in.writeTo(file)
}

func (f Folder) usage() (u usage) {
	_ = fs.WalkDir(f.root.FS(), ".", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				u.disk += info.Size()
			}
		}
		return nil
	})
	return u
}
