# One image for servers and workers. Build it from the project's root: docker build -f services/Dockerfile .
FROM node:22-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# Where SQLite has to be compiled, it uses the headers in the image.
RUN npm ci --ignore-scripts && npm_config_nodedir=/usr/local npm rebuild better-sqlite3
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
COPY services services
# The image has every driver, so the optional peers are made required ones.
RUN npm run build && npm pkg delete devDependencies peerDependenciesMeta && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
ENV NODE_ENV=production
WORKDIR /app
COPY package.json ./
COPY proto proto
COPY examples examples
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/services/cli/main.js /usr/local/bin/baton && install -d -o node -g node .baton
USER node
EXPOSE 50051 8080
ENTRYPOINT ["baton"]
# This refuses to start until it is given BATON_KEYS, or BATON_INSECURE=true.
CMD ["serve", "--grpc", "0.0.0.0:50051", "--http", "0.0.0.0:8080"]
