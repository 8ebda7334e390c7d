generate: generate.c model.c model.h
	$(CC) -O2 -Wall -o $@ generate.c model.c -lm
