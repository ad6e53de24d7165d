package store

// OwnTables lets the tests outside the package see what a backup copies.
var OwnTables = ownTables
