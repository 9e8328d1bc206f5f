package settings

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// File is a TOML file that has been parsed. All its errors are usage errors.
type File struct {
	// Name is how errors refer to the file.
	Name   string
	text   []byte
	values map[string]any
}

// Parse checks the syntax of a TOML file.
func Parse(name string, text []byte) (*File, error) {
	// Windows tools write a byte-order mark, and often UTF-16.
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil || !utf8.Valid(text) {
		return nil, usage.Errorf("%s is not UTF-8 text, as TOML must be; save it again as UTF-8", name)
	}
	f := &File{Name: name, text: text}
	return f, f.explain(toml.Unmarshal(f.text, &f.values))
}

// wrongKind matches the decoder's messages that would speak of Go's types.
var wrongKind = regexp.MustCompile(`cannot (?:decode TOML|store an?|store) (\w+(?: table)?) (?:into|in) `)

func (f *File) explain(err error) error {
	if err == nil {
		return nil
	}
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	if wrong := wrongKind.FindStringSubmatch(cause); wrong != nil {
		cause = "this setting cannot take a value of the kind " + wrong[1] + "; see the examples in the manual"
	}
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := located.Position()
		if lines := bytes.Split(f.text, []byte("\n")); line > 0 && line <= len(lines) && bytes.ContainsAny(lines[line-1], "\u00a0“”‘’") {
			cause = "it has a no-break space or a curly quote, as word processors write; type the line again"
		}
		return usage.Errorf("%s, line %d: %s", f.Name, line, cause)
	}
	return usage.Errorf("%s: %s", f.Name, cause)
}

// Has reports whether the file sets a top-level key.
func (f *File) Has(key string) bool { return f.values[key] != nil }

// Keys returns the file's top-level keys, sorted.
func (f *File) Keys() []string { return slices.Sorted(maps.Keys(f.values)) }

// Table returns a table of the file, which may be empty, for Peek and Load.
func (f *File) Table(key string) *File {
	values, _ := f.values[key].(map[string]any)
	return &File{Name: f.Name, values: values}
}

// Peek sets the targets' settings that the file has, and ignores its other keys.
func (f *File) Peek(targets ...any) error { return f.load(fieldsOf(targets), false) }

// Load sets the targets' settings that the file has. Any other key is an error.
func (f *File) Load(targets ...any) error { return f.load(fieldsOf(targets), true) }

func (f *File) load(fields []field, strict bool) error {
	names := namesOf(fields)
	spelling := map[int]string{}
	for _, key := range slices.Sorted(maps.Keys(f.values)) {
		i := slices.Index(names, strings.ReplaceAll(key, "_", "-"))
		switch {
		case i < 0 && strict:
			return usage.Errorf("%s: there is no setting %q; %s", f.Name, key, usage.Hint(key, names))
		case i < 0:
			continue
		case spelling[i] != "":
			return usage.Errorf("%s: %s and %s are the same setting; keep one", f.Name, spelling[i], key)
		}
		spelling[i] = key
		if err := fields[i].load(f.values[key]); err != nil {
			return usage.Errorf("%s: %s cannot be %v: %w", f.Name, key, f.values[key], err)
		}
	}
	return nil
}

func (f field) load(value any) (err error) {
	f.value.SetZero()
	list, isList := value.([]any)
	table, isTable := value.(map[string]any)
	switch kind := f.value.Kind(); {
	case kind == reflect.Slice && isList:
		for i := 0; i < len(list) && err == nil; i++ {
			err = f.addItem(asTyped(list[i]))
		}
	case kind == reflect.Map && isTable:
		for _, key := range slices.Sorted(maps.Keys(table)) {
			if err == nil {
				err = f.addEntry(key, asTyped(table[key]))
			}
		}
	case kind == reflect.Map && isList:
		for i := 0; i < len(list) && err == nil; i++ {
			err = f.add(asTyped(list[i]))
		}
	case isList || isTable:
		err = errors.New("it takes a single value")
	default:
		err = f.add(asTyped(value))
	}
	return err
}

// asTyped writes a TOML value as it would be given to a flag.
func asTyped(value any) string {
	if number, ok := value.(float64); ok && math.Abs(number) < 1e18 {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return fmt.Sprint(value)
}

// Decode reads the whole file into a nested struct, as go-toml does. A key that
// the struct lacks is an error, unless it is the top-level "model".
func (f *File) Decode(target any) error {
	// The decoder describes every unknown key, at a cost that grows with their square. So a long
	// file is first tried in ever longer beginnings, any of which may end within a value.
	for size := 4 << 10; size < len(f.text); size *= 2 {
		beginning := f.text[:bytes.LastIndexByte(f.text[:size], '\n')+1]
		scratch := reflect.New(reflect.TypeOf(target).Elem()).Interface()
		if unknown, ok := errors.AsType[*toml.StrictMissingError](decodeStrictly(beginning, scratch)); ok {
			if err := f.refuse(unknown, target); err != nil {
				return err
			}
		}
	}
	err := decodeStrictly(f.text, target)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		return f.refuse(unknown, target)
	}
	return f.explain(err)
}

func decodeStrictly(text []byte, target any) error {
	return toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(target)
}

// refuse returns an error that names the first unknown key, if there is one besides "model".
func (f *File) refuse(unknown *toml.StrictMissingError, target any) error {
	for _, missing := range unknown.Errors {
		if key := missing.Key(); !slices.Equal(key, []string{"model"}) {
			line, _ := missing.Position()
			known := keysOf(reflect.TypeOf(target), map[reflect.Type]bool{})
			slices.Sort(known)
			word := key[len(key)-1]
			known = slices.DeleteFunc(slices.Compact(known), func(name string) bool { return name == word })
			return usage.Errorf("%s, line %d: there is no setting %q here; %s", f.Name, line, word, usage.Hint(word, known))
		}
	}
	return nil
}

// keysOf lists the TOML keys of a type, at every depth.
func keysOf(t reflect.Type, seen map[reflect.Type]bool) (keys []string) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || seen[t] {
		return nil
	}
	seen[t] = true
	for member := range t.Fields() {
		name, _, _ := strings.Cut(member.Tag.Get("toml"), ",")
		if name == "" && !member.Anonymous {
			name = strings.ToLower(member.Name)
		}
		if name != "" && name != "-" && member.IsExported() {
			keys = append(keys, name)
		}
		keys = append(keys, keysOf(member.Type, seen)...)
	}
	return keys
}

// Format writes every setting of the targets as TOML, with a blank line between targets.
func Format(targets ...any) ([]byte, error) {
	var text bytes.Buffer
	for _, target := range targets {
		fields := fieldsOf([]any{target})
		if text.Len() > 0 && len(fields) > 0 {
			text.WriteByte('\n')
		}
		for _, f := range fields {
			if f.choices != nil && f.value.IsZero() {
				continue
			}
			if err := f.encode(&text); err != nil {
				return nil, err
			}
		}
	}
	return text.Bytes(), nil
}

// Assignment gives one of the targets' settings a value, as a flag would, and returns that as a line
// of TOML. An empty value clears a setting that has no choices.
func Assignment(name, value string, targets ...any) ([]byte, error) {
	fields := fieldsOf(targets)
	names := namesOf(fields)
	i := slices.Index(names, name)
	if i < 0 {
		return nil, fmt.Errorf("there is no setting %q; %s", name, usage.Hint(name, names))
	}
	f := fields[i]
	f.value.SetZero()
	if value != "" || f.choices != nil {
		if err := f.add(value); err != nil {
			return nil, fmt.Errorf("%s cannot be %q: %w", name, value, err)
		}
	}
	var text bytes.Buffer
	err := f.encode(&text)
	return text.Bytes(), err
}

func (f field) encode(text *bytes.Buffer) error {
	value := f.value
	if value.Kind() == reflect.Map && value.IsNil() {
		value = reflect.MakeMap(value.Type())
	}
	return toml.NewEncoder(text).SetTablesInline(true).Encode(map[string]any{f.name: value.Interface()})
}
