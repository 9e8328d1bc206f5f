package settings

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/usage"
)

type roles struct {
	Covariates []string `toml:"shape-covariate"`
}

type study struct {
	roles
	Seed       uint64             `toml:"seed"`
	Terms      int                `toml:"terms"`
	Outliers   float64            `toml:"outliers"`
	Risk       string             `toml:"risk" choices:"by-type,common"`
	Sale       bool               `toml:"highest-wins"`
	Thresholds []float64          `toml:"thresholds"`
	Preference map[string]float64 `toml:"preference"`
}

func load(text string, s *study) error {
	file, err := Parse("study.toml", []byte(text))
	if err != nil {
		return err
	}
	return file.Load(s)
}

func TestFlagsSurviveAFile(t *testing.T) {
	typed := study{Thresholds: []float64{9}}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	Bind(flags, &typed)
	if err := flags.Parse([]string{
		"--shape-covariate", `days, "net"`, "--shape-covariate=b", "--seed=9223372036854775807", "--terms=-3", "--outliers=1e-30",
		"--risk=common", "--highest-wins", "--thresholds=0.1,0.4", "--preference=small firm=0.05",
	}); err != nil {
		t.Fatal(err)
	}
	want := study{
		roles{[]string{`days, "net"`, "b"}}, 1<<63 - 1, -3, 1e-30, "common", true, []float64{0.1, 0.4}, map[string]float64{"small firm": 0.05},
	}
	for _, s := range []study{typed, {}} {
		text, err := Format(&s)
		read := study{Terms: 5, Preference: map[string]float64{"other": 1}}
		if err != nil || load(string(text), &read) != nil || !reflect.DeepEqual(read, s) || !reflect.DeepEqual(typed, want) {
			t.Errorf("typed %+v, wrote %s, read %+v: %v", typed, text, read, err)
		}
	}
}

func TestFlagsOverrideAFile(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	Offer(flags, &study{}, &study{})
	var s study
	if err := load("\ufeffterms = 4.0\r\nseed = 2\r\nshape_covariate = 'a'", &s); err != nil || len(s.Covariates) != 1 {
		t.Fatal(err)
	}
	if err := flags.Parse([]string{"--seed=3", "--shape-covariate=b"}); err != nil {
		t.Fatal(err)
	}
	if err := Apply(flags, "it", &s); err != nil || !reflect.DeepEqual(s, study{roles: roles{[]string{"b"}}, Seed: 3, Terms: 4}) {
		t.Errorf("%+v: %v", s, err)
	}
	if err := Apply(flags, "roles", &roles{}); !usage.Is(err) || !strings.Contains(err.Error(), "--seed does not apply to roles") {
		t.Errorf("got %v", err)
	}
}

func TestMistakesAreExplained(t *testing.T) {
	for text, want := range map[string]string{
		"outleirs = 0":            `did you mean "outliers"?`,
		"risk = 'comon'":          `did you mean "common"?`,
		"terms = 2.5":             "whole number",
		"seed = -1":               "whole number from 0",
		"outliers = nan":          "must be a number",
		"terms = [1]":             "single value",
		"preference = 0.05":       "NAME=VALUE",
		"\nterms = = 1":           "study.toml, line 2",
		"# caf\xe9":               "save it again as UTF-8",
		"terms =\u00a02":          "no-break space",
		"\xff\xfex\x00=\x001\x00": `no setting "x"`,
		"preference.a = 'all'":    "must be a number",
	} {
		if err := load(text, &study{}); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestDecodeSuggestsNestedKeys(t *testing.T) {
	var spec struct {
		Types []struct {
			Risk float64 `toml:"risk_aversion"`
		} `toml:"type"`
	}
	file, _ := Parse("spec.toml", []byte("model = 'x'\n[[type]]\nrisk_aversion = 0.5\n"))
	if err := file.Decode(&spec); err != nil || spec.Types[0].Risk != 0.5 {
		t.Fatal(err)
	}
	file, _ = Parse("spec.toml", []byte("model = 'x'\n[[type]]\nrisk_averson = 0.5\n"))
	if err := file.Decode(&spec); !usage.Is(err) || !strings.Contains(err.Error(), `line 3: there is no setting "risk_averson" here; did you mean "risk_aversion"?`) {
		t.Errorf("got %v", err)
	}
}

func TestDecodeNamesTheFirstFaultInTheUsersTerms(t *testing.T) {
	var spec struct {
		Types []struct{ Name string } `toml:"type"`
		Size  int                     `toml:"size"`
	}
	many := "model = 'toy'\n"
	for i := range 3000 {
		many += fmt.Sprintf("key%d = 1\n", i)
	}
	for text, want := range map[string]string{
		many:               `line 2: there is no setting "key0"`,
		"type = 'small'":   "line 1: this setting cannot take a value of the kind string",
		"size = [1]":       "line 1: this setting cannot take a value of the kind array",
		"[size]\nsome = 1": "this setting cannot take a value of the kind table",
	} {
		file, err := Parse("spec.toml", []byte(text))
		if err == nil {
			err = file.Decode(&spec)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q gives %v; want %s", text, err, want)
		}
	}
}
