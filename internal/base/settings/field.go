// Package settings makes one tagged struct serve as both flags and a TOML file.
//
// A setting is an exported field tagged `toml:"name" help:"..."`, and perhaps
// `choices:"a,b"`. Its type is a string, bool, int, uint64 or float64, a slice
// of one of these, or a map from string to one. Untagged struct fields are
// searched too, as are interfaces that hold a pointer to one.
// A tag such as `format1:"normal"` gives a value for Reset.
// Every target is a pointer to a struct.
package settings

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

type field struct {
	name, help string
	choices    []string
	tag        reflect.StructTag
	value      reflect.Value
}

func fieldsOf(targets []any) []field {
	var fields []field
	for _, target := range targets {
		fields = appendFields(fields, reflect.ValueOf(target).Elem())
	}
	return fields
}

func namesOf(fields []field) (names []string) {
	for _, f := range fields {
		names = append(names, f.name)
	}
	return names
}

func appendFields(fields []field, holder reflect.Value) []field {
	for member, value := range holder.Fields() {
		name, _, _ := strings.Cut(member.Tag.Get("toml"), ",")
		switch {
		case name == "-" || !member.IsExported() && !member.Anonymous:
		case name != "":
			f := field{name: name, help: member.Tag.Get("help"), tag: member.Tag, value: value}
			if choices := member.Tag.Get("choices"); choices != "" {
				f.choices = strings.Split(choices, ",")
			}
			fields = append(fields, f)
		case value.Kind() == reflect.Struct:
			fields = appendFields(fields, value)
		case value.Kind() == reflect.Interface && value.Elem().Kind() == reflect.Pointer:
			fields = appendFields(fields, value.Elem().Elem())
		}
	}
	return fields
}

// Reset gives each of the targets' settings the value in its tag of this key, or else zero.
func Reset(key string, targets ...any) error {
	for _, f := range fieldsOf(targets) {
		f.value.SetZero()
		if text, ok := f.tag.Lookup(key); ok {
			if err := f.add(text); err != nil {
				return fmt.Errorf("the tag %s of setting %s: %w", key, f.name, err)
			}
		}
	}
	return nil
}

// add reads one use of a flag. Slices and maps grow, and anything else is replaced.
func (f field) add(text string) error {
	switch f.value.Kind() {
	case reflect.Slice:
		// Names may hold commas, but numbers cannot.
		items := []string{text}
		if f.value.Type().Elem().Kind() != reflect.String {
			items = strings.Split(text, ",")
		}
		for _, item := range items {
			if err := f.addItem(item); err != nil {
				return err
			}
		}
		return nil
	case reflect.Map:
		key, item, ok := strings.Cut(text, "=")
		if !ok {
			return errors.New("it needs the form NAME=VALUE")
		}
		return f.addEntry(key, item)
	default:
		return f.parse(f.value, text)
	}
}

func (f field) addItem(text string) error {
	item := reflect.New(f.value.Type().Elem()).Elem()
	err := f.parse(item, text)
	f.value.Set(reflect.Append(f.value, item))
	return err
}

func (f field) addEntry(key, text string) error {
	if f.value.IsNil() {
		f.value.Set(reflect.MakeMap(f.value.Type()))
	}
	item := reflect.New(f.value.Type().Elem()).Elem()
	err := f.parse(item, text)
	f.value.SetMapIndex(reflect.ValueOf(key), item)
	return err
}

func (f field) parse(into reflect.Value, text string) error {
	if f.choices != nil && !slices.Contains(f.choices, text) {
		return errors.New(usage.Hint(text, f.choices))
	}
	number := strings.TrimSpace(text)
	switch into.Kind() {
	case reflect.String:
		into.SetString(text)
	case reflect.Bool:
		value, err := strconv.ParseBool(number)
		if err != nil {
			return errors.New("it must be true or false")
		}
		into.SetBool(value)
	case reflect.Int:
		value, err := strconv.Atoi(number)
		if err != nil {
			return errors.New("it must be a whole number")
		}
		into.SetInt(int64(value))
	case reflect.Uint64:
		// TOML's integers are signed.
		value, err := strconv.ParseUint(number, 10, 63)
		if err != nil {
			return errors.New("it must be a whole number from 0 to 2^63 - 1")
		}
		into.SetUint(value)
	case reflect.Float64:
		value, err := strconv.ParseFloat(number, 64)
		if err != nil || math.IsNaN(value) {
			return errors.New("it must be a number")
		}
		into.SetFloat(value)
	default:
		panic(fmt.Sprintf("setting %s has the unsupported type %s", f.name, into.Type()))
	}
	return nil
}
