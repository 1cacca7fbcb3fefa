//go:build !(amd64 || arm64) || purego

package vectorised

var vector = false

func subtractVector(*product)      {}
func substituteVector(*triangular) {}
func momentsVector(*lookup)        {}
func addVector(*lookup)            {}
func contractVector(*lookup)       {}
func gramVector(*gram)             {}
