package task

import "github.com/lowbid-project/lowbid/internal/base/registry"

// RegisterKind makes a kind of task known to the workers of this program. Call
// it from an init function. It panics if the name is taken.
func RegisterKind(name string, load Loader) { registry.Add(name, load) }

// RegisterJob makes a kind of job known to the coordinators of this program.
// Call it from an init function. It panics if the name is taken.
func RegisterJob(name string, job Job) { registry.Add(name, job) }
