package sandbox

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func hostCommand(c Command, dir string) (cmd *exec.Cmd, kill func()) {
	program := c.Args[0]
	if strings.HasPrefix(program, "./") {
		program = filepath.Join(dir, program)
	}
	cmd = exec.Command(program, c.Args[1:]...)
	cmd.Env = []string{"TEMP=" + dir, "TMP=" + dir, "COB_CONFIG_DIR=" + os.Getenv("COB_CONFIG_DIR")}
	return cmd, func() { _ = cmd.Process.Kill() }
}
