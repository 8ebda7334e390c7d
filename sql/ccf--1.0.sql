\echo Use "CREATE EXTENSION ccf" to load this file. \quit
