package run

import (
	_ "embed" // format 1's defaults
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/settings"
)

// Format is the version of a run folder's layout. Format 2 adds settings whose defaults are not what
// format 1 did, policies and refits in the study file, and paths of data that start from the folder.
const Format = 2

//go:embed format1.toml
var format1Defaults []byte

// UseFormat1Defaults gives the settings of a model's study the values that a study file of format 1
// means by leaving them out: the defaults of that release, and for a later setting what was done
// before it existed. So a stored run keeps its model, whatever today's defaults are.
func UseFormat1Defaults(modelName string, targets ...any) error {
	if err := settings.Reset("format1", targets...); err != nil {
		return err
	}
	file, err := settings.Parse("format1.toml", format1Defaults)
	if err != nil {
		return err
	}
	for _, name := range []string{"all", strings.TrimSuffix(modelName, "-calibration")} {
		if err := file.Table(name).Peek(targets...); err != nil {
			return err
		}
	}
	return nil
}
