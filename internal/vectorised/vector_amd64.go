//go:build !purego

package vectorised

import "golang.org/x/sys/cpu"

var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func subtractVector(job *product)      { subtractAVX2(job) }
func substituteVector(job *triangular) { substituteAVX2(job) }
func momentsVector(job *lookup)        { momentsAVX2(job) }
func addVector(job *lookup)            { addAVX2(job) }
func contractVector(job *lookup)       { contractAVX2(job) }
func gramVector(job *gram)             { gramAVX2(job) }
