package sandbox

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const workDir = "/job"

// system is what every program may read. Of /etc and /sys that is only what
// the loader and the compilers need.
var system = []string{
	"/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/nix/store",
	"/etc/ld.so.cache", "/etc/alternatives", "/etc/gnucobol", "/etc/localtime",
	"/sys/kernel/mm/transparent_hugepage", // glibc asks here before it uses them
}

// A view is the part of the host's files that programs see.
type view struct {
	bound  []string
	hidden []string
	args   []string
}

func within(dir, path string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

func withinAny(dirs []string, path string) bool {
	return slices.ContainsFunc(dirs, func(dir string) bool { return within(dir, path) })
}

func newView(config Config) view {
	var v view
	for _, path := range system {
		if target, err := os.Readlink(path); err == nil && filepath.Dir(path) == "/" {
			v.args = append(v.args, "--symlink", target, path)
		} else {
			v.bind(path)
		}
	}
	// There is no /dev/tty, through which a program could type at the operator.
	for _, device := range []string{"/dev/null", "/dev/zero", "/dev/urandom"} {
		v.args = append(v.args, "--dev-bind", device, device)
	}
	for link, target := range map[string]string{"fd": "fd", "stdin": "fd/0", "stdout": "fd/1", "stderr": "fd/2"} {
		v.args = append(v.args, "--symlink", "/proc/self/"+target, "/dev/"+link)
	}
	v.args = append(v.args, "--proc", "/proc")
	for _, path := range config.ReadOnly {
		v.bind(filepath.Clean(path))
	}
	if !slices.ContainsFunc(v.bound, func(path string) bool { return within("/tmp", path) }) {
		v.args = append(v.args, "--symlink", workDir, "/tmp")
	}
	home, _ := os.UserHomeDir()
	for _, path := range append([]string{home}, config.Hide...) {
		v.hide(path)
	}
	return v
}

func (v *view) bind(path string) {
	if _, err := os.Stat(path); err == nil {
		v.bound, v.args = append(v.bound, path), append(v.args, "--ro-bind", path, path)
	}
}

// hide covers a folder wherever it shows through a bound one.
func (v *view) hide(path string) {
	if path == "" {
		return
	}
	path, _ = filepath.Abs(path)
	path, err := filepath.EvalSymlinks(path)
	for _, dir := range v.bound {
		source, _ := filepath.EvalSymlinks(dir)
		if err != nil || !within(source, path) {
			continue
		}
		cover := path
		// Nothing can be mounted below a folder that the sandbox's user cannot enter.
		for up := filepath.Dir(path); os.Geteuid() == 0 && len(up) > len(source); up = filepath.Dir(up) {
			if info, err := os.Stat(up); err == nil && info.Mode()&1 == 0 {
				cover = up
			}
		}
		if cover = filepath.Join(dir, cover[len(source):]); !withinAny(v.hidden, cover) {
			v.hidden, v.args = append(v.hidden, cover), append(v.args, "--tmpfs", cover, "--remount-ro", cover)
		}
	}
}

// program returns the path at which a program of the host is seen, if it is.
func (v view) program(path string) (string, bool) {
	target, err := filepath.EvalSymlinks(path)
	if err != nil || !withinAny(v.bound, target) || withinAny(v.hidden, target) {
		return "", false
	}
	if withinAny(v.bound, path) && !withinAny(v.hidden, path) {
		return path, true // some programs go by the name that they are called by
	}
	return target, true
}
