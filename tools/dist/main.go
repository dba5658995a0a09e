// Dist builds tipsim's release archives. Run it from the top of the module.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const program = "./cmd/tipsim"

// A platform is GOOS_GOARCH, as in the name of an archive.
type platform string

var platforms = []platform{"linux_amd64", "linux_arm64", "windows_amd64"}

func (p platform) env() []string {
	goos, goarch, _ := strings.Cut(string(p), "_")
	return []string{"CGO_ENABLED=0", "GOOS=" + goos, "GOARCH=" + goarch}
}

func (p platform) isWindows() bool { return strings.HasPrefix(string(p), "windows") }

func main() {
	out := flag.String("out", "dist", "the `folder` for the archives")
	version := flag.String("version", "", "the version (default the program's own)")
	flag.Parse()
	log.SetFlags(0)
	if err := release(*out, *version, platforms); err != nil {
		log.Fatal("dist: ", err)
	}
}

func release(out, version string, platforms []platform) error {
	work, err := os.MkdirTemp("", "tipsim-dist-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	stage := filepath.Join(work, "stage")
	if version, err = stageCommon(stage, filepath.Join(work, "tipsim.exe"), version); err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums strings.Builder
	for _, p := range platforms {
		name, data, err := build(stage, version, p)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(out, name), data, 0o666); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(data), name)
		fmt.Println(filepath.Join(out, name))
	}
	return os.WriteFile(filepath.Join(out, "checksums.txt"), []byte(sums.String()), 0o666)
}

func run(env []string, name string, args ...string) (string, error) {
	cmd := exec.Command(name, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", cmd, err)
	}
	return string(out), nil
}

func goBuild(env []string, output, version string, flags ...string) error {
	link := "-s -w"
	if version != "" {
		link += " -X main.version=" + version
	}
	_, err := run(env, "go", slices.Concat([]string{"build", "-trimpath", "-ldflags", link, "-o", output}, flags, []string{program})...)
	return err
}

// stageCommon fills stage with what all the archives have, by way of a tipsim
// for this machine, and returns that one's version.
func stageCommon(stage, tipsim, version string) (string, error) {
	man, completions := filepath.Join(stage, "man", "man1"), filepath.Join(stage, "completions")
	readme, err := os.ReadFile("README.md")
	if err := errors.Join(err, os.MkdirAll(man, 0o777), os.MkdirAll(completions, 0o777),
		os.CopyFS(filepath.Join(stage, "docs"), os.DirFS("docs")), os.WriteFile(filepath.Join(stage, "README.md"), readme, 0o666),
		goBuild([]string{"CGO_ENABLED=0"}, tipsim, version, "-tags", "manual")); err != nil {
		return "", err
	}
	if _, err := run(nil, tipsim, "manual", man); err != nil {
		return "", err
	}
	for shell, name := range map[string]string{"bash": "tipsim.bash", "zsh": "_tipsim", "fish": "tipsim.fish", "powershell": "tipsim.ps1"} {
		script, err := run(nil, tipsim, "completion", shell)
		if err := errors.Join(err, os.WriteFile(filepath.Join(completions, name), []byte(script), 0o666)); err != nil {
			return "", err
		}
	}
	line, err := run(nil, tipsim, "--version")
	return strings.TrimSpace(strings.TrimPrefix(line, "tipsim version")), err
}

// build returns the archive for one platform.
func build(stage, version string, p platform) (name string, data []byte, err error) {
	binary, extension, pack := "tipsim", ".tar.gz", packTar
	if p.isWindows() {
		binary, extension, pack = "tipsim.exe", ".zip", packZip
	}
	binary = filepath.Join(stage, binary)
	defer os.Remove(binary)
	if err := errors.Join(goBuild(p.env(), binary, version), writeLicences(filepath.Join(stage, "LICENCES.txt"), p)); err != nil {
		return "", nil, err
	}
	data, err = pack(os.DirFS(stage))
	return fmt.Sprintf("tipsim_%s_%s%s", version, p, extension), data, err
}

// writeLicences gathers the notices that the modules in the binary, and the
// font in one of them, ask to have passed on.
func writeLicences(path string, p platform) error {
	list, err := run(p.env(), "go", "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", program)
	if err != nil {
		return err
	}
	var text strings.Builder
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(list))) {
		module, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		for _, pattern := range []string{"LICEN[CS]E*", "COPYING*", "NOTICE*", "font/gofont/ttfs/README"} {
			names, _ := filepath.Glob(filepath.Join(dir, pattern)) // the patterns are sound
			for _, name := range names {
				licence, err := os.ReadFile(name)
				if err != nil {
					return err
				}
				fmt.Fprintf(&text, "==== %s ====\n\n%s\n", module, licence)
			}
		}
	}
	return os.WriteFile(path, []byte(text.String()), 0o666)
}
