//go:build !purego

package vectorised

var vector = true

func subtractVector(job *product)      { subtractNEON(job) }
func substituteVector(job *triangular) { substituteNEON(job) }
func momentsVector(job *lookup)        { momentsNEON(job) }
func addVector(job *lookup)            { addNEON(job) }
func contractVector(job *lookup)       { contractNEON(job) }
func gramVector(job *gram)             { gramNEON(job) }
