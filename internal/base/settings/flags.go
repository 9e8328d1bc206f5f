package settings

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// flagValue sets a field, and remembers what was typed so that Apply can set another.
type flagValue struct {
	field
	typed []string
	// deferred leaves all parsing to Apply.
	deferred bool
}

func (v *flagValue) Set(text string) error {
	v.typed = append(v.typed, text)
	if v.deferred {
		return nil
	}
	if len(v.typed) == 1 {
		v.value.SetZero()
	}
	return v.add(text)
}

func (v *flagValue) String() string {
	if v.value.IsZero() {
		return ""
	}
	if list, ok := v.value.Interface().([]string); ok {
		return strings.Join(list, ", ")
	}
	return fmt.Sprint(v.value.Interface())
}

func (v *flagValue) Type() string {
	switch kind := v.value.Kind(); {
	case kind == reflect.Map:
		return "name=value"
	case kind == reflect.Slice && v.value.Type().Elem().Kind() != reflect.String:
		return "numbers"
	case kind == reflect.Float64:
		return "number"
	case kind == reflect.Int || kind == reflect.Uint64:
		return "int"
	case kind == reflect.Bool:
		return "bool"
	}
	return "string"
}

// Bind declares a flag for each setting of the targets. Their present values are the defaults.
func Bind(flags *pflag.FlagSet, targets ...any) {
	for _, f := range fieldsOf(targets) {
		declare(flags, &flagValue{field: f})
	}
}

// Offer declares those of the targets' flags that do not exist yet, for a
// command that learns only from a file which settings apply. Apply reads them.
func Offer(flags *pflag.FlagSet, targets ...any) {
	for _, f := range fieldsOf(targets) {
		if flags.Lookup(f.name) == nil {
			declare(flags, &flagValue{field: f, deferred: true})
		}
	}
}

func declare(flags *pflag.FlagSet, value *flagValue) {
	help := value.help
	if value.choices != nil {
		help += ": " + strings.Join(value.choices, ", ")
	}
	flag := flags.VarPF(value, value.name, "", help)
	if value.value.Kind() == reflect.Bool {
		flag.NoOptDefVal = "true"
	}
}

// Arguments returns flags that give a target's settings their present values.
// Settings at zero are left out, unless defaults has them at something else.
func Arguments(target, defaults any) (arguments []string) {
	usual := fieldsOf([]any{defaults})
	for i, f := range fieldsOf([]any{target}) {
		var values []string
		switch kind := f.value.Kind(); {
		case f.value.IsZero() && usual[i].value.IsZero():
		case kind == reflect.Slice:
			for _, item := range f.value.Seq2() {
				values = append(values, fmt.Sprint(item))
			}
		case kind == reflect.Map:
			for key, item := range f.value.Seq2() {
				values = append(values, fmt.Sprintf("%v=%v", key, item))
			}
			slices.Sort(values)
		default:
			values = []string{fmt.Sprint(f.value)}
		}
		for _, value := range values {
			arguments = append(arguments, "--"+f.name+"="+value)
		}
	}
	return arguments
}

// Choices returns the values that a flag of Bind or Offer may take, if it lists them.
func Choices(flag *pflag.Flag) []string {
	if value, ok := flag.Value.(*flagValue); ok {
		return value.choices
	}
	return nil
}

// Apply sets the targets from the flags of Bind and Offer that the user gave.
// A flag that is no setting of theirs is an error, which names them as owner.
func Apply(flags *pflag.FlagSet, owner string, targets ...any) (err error) {
	fields := fieldsOf(targets)
	flags.Visit(func(flag *pflag.Flag) {
		given, ok := flag.Value.(*flagValue)
		if !ok || err != nil {
			return
		}
		i := slices.IndexFunc(fields, func(f field) bool { return f.name == flag.Name })
		if i < 0 {
			err = usage.Errorf("--%s does not apply to %s; leave it out", flag.Name, owner)
			return
		}
		value := &flagValue{field: fields[i]}
		for _, text := range given.typed {
			if cause := value.Set(text); cause != nil {
				err = usage.Errorf("invalid argument %q for \"--%s\" flag: %w", text, flag.Name, cause)
			}
		}
	})
	return err
}
