# The official PostgreSQL image, with ccf installed.
#
#     docker build --pull --build-arg POSTGRES=18 --tag ccf .

ARG POSTGRES=18

# The image sets PG_MAJOR and PG_VERSION. Newer headers could need what its server lacks.
FROM postgres:${POSTGRES} AS build
RUN apt-get update && apt-get install --yes --no-install-recommends \
	gcc libc6-dev libxxhash-dev make "postgresql-server-dev-$PG_MAJOR=$PG_VERSION"
WORKDIR /ccf
COPY . .
RUN make -j "$(nproc)" && make install DESTDIR=/staged

FROM postgres:${POSTGRES}
COPY --from=build /staged/usr /usr
COPY debian/copyright /usr/share/doc/ccf/copyright
