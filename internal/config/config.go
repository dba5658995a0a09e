// Package config fills a struct from flags, TIPSIM_* variables and a YAML
// file, in that order of precedence, over the defaults already in it. Keys are
// the struct's yaml tags.
package config

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"tipsim/internal/units"
)

const (
	keyAnnotation = "configuration key"
	wantKeys      = `expected "key: value", with a blank after the colon`
)

// Bind makes the named flag, when it is given, override a key such as "server.rje".
func Bind(flags *pflag.FlagSet, name, key string) {
	flags.Lookup(name).Annotations = map[string][]string{keyAnnotation: {key}}
}

// Settings is a pointer to a struct that can check its own values.
type Settings interface {
	Validate() error
}

// Find returns the file to read: the one asked for, else the first of the
// usual ones that exists, else "".
func Find(asked string) string {
	if asked = cmp.Or(asked, os.Getenv("TIPSIM_CONFIG")); asked != "" {
		return asked
	}
	usual := []string{"tipsim.yaml", "tipsim.yml"}
	if dir, err := os.UserConfigDir(); err == nil {
		usual = append(usual, filepath.Join(dir, "tipsim", "tipsim.yaml"), filepath.Join(dir, "tipsim.yaml"))
	}
	for _, path := range usual {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return ""
}

// Load fills settings and reports all that is wrong with them at once.
func Load(settings Settings, path string, flags *pflag.FlagSet) error {
	v := viper.New()
	title := "configuration"
	if path = Find(path); path != "" {
		title += " " + path
		values, err := readFile(path)
		if err == nil {
			err = v.MergeConfigMap(values)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", title, err)
		}
	}
	var errs []error
	for _, key := range Keys(settings) {
		errs = append(errs, v.BindEnv(key, "TIPSIM_"+strings.ToUpper(strings.ReplaceAll(key, ".", "_"))))
	}
	flags.Visit(func(f *pflag.Flag) {
		for _, key := range f.Annotations[keyAnnotation] {
			errs = append(errs, v.BindPFlag(key, f))
		}
	})
	errs = append(errs, v.Unmarshal(settings, func(c *mapstructure.DecoderConfig) {
		c.TagName, c.SquashTagOption, c.ErrorUnused = "yaml", "inline", true
		c.DecodeHook = mapstructure.ComposeDecodeHookFunc(parseText, mapstructure.TextUnmarshallerHookFunc(), dropDefaultList)
	}), settings.Validate())
	if faults := describe(errors.Join(errs...)); len(faults) > 0 {
		slices.Sort(faults)
		return fmt.Errorf("%s:\n  %s", title, strings.Join(faults, "\n  "))
	}
	return nil
}

var textUnmarshaler = reflect.TypeFor[encoding.TextUnmarshaler]()

// Keys lists the keys of settings that hold one value, or a list of such.
func Keys(settings Settings) []string { return keys(reflect.TypeOf(settings).Elem(), "") }

func keys(t reflect.Type, prefix string) []string {
	var all []string
	for field := range t.Fields() {
		name, option, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		kind := field.Type.Kind()
		switch {
		case option == "inline":
			all = append(all, keys(field.Type, prefix)...)
		case name == "" || name == "-":
		case reflect.PointerTo(field.Type).Implements(textUnmarshaler):
			all = append(all, prefix+name)
		case kind == reflect.Struct:
			all = append(all, keys(field.Type, prefix+name+".")...)
		case kind != reflect.Map && (kind != reflect.Slice || field.Type.Elem().Kind() != reflect.Struct):
			all = append(all, prefix+name)
		}
	}
	return all
}

// parseText reads a value by the type of its key, in words a person would use.
func parseText(_, to reflect.Type, value any) (any, error) {
	text, ok := value.(string)
	switch {
	case !ok || reflect.PointerTo(to).Implements(textUnmarshaler):
		return value, nil
	case to == reflect.TypeFor[string]() && strings.HasPrefix(text, "~/"):
		home, err := os.UserHomeDir()
		return filepath.Join(home, text[1:]), err
	case to.Kind() == reflect.Struct:
		return nil, fmt.Errorf("%s, and not %q", wantKeys, text)
	case to == reflect.TypeFor[time.Duration]():
		return units.ParseDuration(text)
	case to.Kind() == reflect.Bool:
		if on := slices.Contains([]string{"true", "yes", "on", "1"}, strings.ToLower(text)); on ||
			slices.Contains([]string{"false", "no", "off", "0"}, strings.ToLower(text)) {
			return on, nil
		}
		return nil, fmt.Errorf("%q is neither true nor false", text)
	case to.Kind() >= reflect.Int && to.Kind() <= reflect.Uint64:
		n, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 64)
		if err != nil || to.Kind() >= reflect.Uint && (n < 0 || to.OverflowUint(uint64(n))) {
			return nil, fmt.Errorf("%q is not a whole number in range", text)
		}
		return n, nil
	case to.Kind() == reflect.Slice && to.Elem().Kind() == reflect.Int:
		return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' }), nil
	}
	return value, nil
}

// dropDefaultList makes a list replace its default, and not be laid over it.
func dropDefaultList(from, to reflect.Value) (any, error) {
	if to.Kind() == reflect.Slice && to.CanSet() {
		to.SetZero()
	}
	return from.Interface(), nil
}

// describe flattens err into a line for each fault.
func describe(err error) []string {
	var faults []string
	switch e := err.(type) { //nolint:errorlint // this walks the tree of errors itself
	case nil:
	case *mapstructure.DecodeError:
		unknown, ok := strings.CutPrefix(e.Unwrap().Error(), "has invalid keys: ")
		if !ok {
			return []string{fmt.Sprintf("%s: %v", e.Name(), e.Unwrap())}
		}
		for key := range strings.SplitSeq(unknown, ", ") {
			faults = append(faults, strings.TrimPrefix(e.Name()+"."+key, ".")+": unknown key")
		}
	case interface{ Unwrap() []error }:
		for _, inner := range e.Unwrap() {
			faults = append(faults, describe(inner)...)
		}
	default:
		if _, ok := errors.AsType[*mapstructure.DecodeError](err); ok {
			return describe(errors.Unwrap(err))
		}
		return strings.Split(err.Error(), "\n")
	}
	return faults
}
